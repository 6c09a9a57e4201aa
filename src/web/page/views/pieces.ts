// What several screens show alike.
import { html } from 'hono/html';
import type { ExecutionSummary, StepStatus } from '../../../client/views.js';
import { capped } from '../../../jobs/failure.js';
import { asText } from '../../../jobs/json.js';
import { formatCount, formatSeconds } from '../../../jobs/progress.js';
import type { Content, Html } from '../visit.js';

const SECRET = /secret|token|passw|passphrase|credential|(api|private|access).?key/i;
const MASK = '••••••';
const SPANS = Object.entries({ day: 86_400, hour: 3600, minute: 60, second: 1 });
const RELATIVE = new Intl.RelativeTimeFormat('en', { numeric: 'always' });

export const isSecretName = (name: string): boolean => SECRET.test(name);
export const counted = (count: number, noun: string): string =>
  `${formatCount(count)} ${noun}${count === 1 ? '' : 's'}`;

export const badge = (kind: string, text = kind): Html => html`<span class="badge ${kind}">${text}</span>`;

export function statusBadge({
  status,
  abandoned,
  dryRun,
  unconfirmed,
}: Partial<Omit<ExecutionSummary, 'status'>> & Pick<StepStatus, 'status'>): Html {
  const own =
    abandoned && status !== 'completed' ? badge('abandoned') : badge(status, unconfirmed ? 'running?' : status);
  return html`${own}${dryRun && html` ${badge('pending', 'dry run')}`}`;
}

/** In UTC, until the script has put it in the reader's zone. */
export function moment(time: string | Date): Html {
  const iso = new Date(time).toISOString();
  return html`<time datetime="${iso}" data-local>${iso.slice(0, 19).replace('T', ' ')} UTC</time>`;
}

export function ago(time: string | Date): Html {
  const iso = new Date(time).toISOString();
  const seconds = (Date.parse(iso) - Date.now()) / 1000;
  const [unit, size] = SPANS.find(([, span]) => Math.abs(seconds) >= span) ?? SPANS.at(-1)!;
  return html`<time datetime="${iso}" title="${iso}"
    >${RELATIVE.format(Math.trunc(seconds / size), unit as Intl.RelativeTimeFormatUnit)}</time
  >`;
}

type Course = { startedAt: string; endedAt?: string | undefined };

export const secondsOf = ({ startedAt, endedAt }: Course): number =>
  Math.max(0, (endedAt ? Date.parse(endedAt) : Date.now()) - Date.parse(startedAt)) / 1000;
export const spanText = (seconds: number): string => (seconds < 10 ? `${seconds.toFixed(1)}s` : formatSeconds(seconds));
export const duration = (course: Course): string => spanText(secondsOf(course));

export function paramList(params: ExecutionSummary['params'], length = 80): Html[] {
  const masked = (name: string, value: unknown): unknown => (isSecretName(name) ? MASK : value);
  return Object.entries(params).map(([name, value]) => {
    const text = asText(JSON.parse(JSON.stringify(masked(name, value), masked)));
    return html`<span class="param"><span class="quiet">${name}</span> <bdi>${capped(text, length)}</bdi></span> `;
  });
}

/** A number in a table. Zero steps back, so that the eye finds the rest. */
export const figure = (count: number, label: string): Html =>
  html`<td class="figure ${count === 0 ? 'quiet' : ''}" data-label="${label}">${formatCount(count)}</td>`;

export const empty = (title: string, advice: Content): Html =>
  html`<div class="empty">
    <strong>${title}</strong>
    <p>${advice}</p>
  </div>`;

/** A button that first says what it will do. It needs no script. */
export function confirmed(label: string, action: string, effect: string, fields: Content, kind = ''): Html {
  return html`<details class="confirm" name="confirm">
    <summary class="button ${kind}">${label}…</summary>
    <form class="card" method="post" action="${action}">
      <p>${effect}</p>
      ${fields}
      <button class="${kind || 'danger'}">${label}</button>
    </form>
  </details>`;
}

export const skipsField = (value: string | null = ''): Html =>
  html`<label class="field"
    >Bad records to allow <input type="number" min="0" name="maxSkips" value="${value}" placeholder="As the job says"
  /></label>`;
