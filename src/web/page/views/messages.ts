import { html } from 'hono/html';
import type { Problem } from '../../responses.js';
import { type Html, link, type Screen, type Visit } from '../visit.js';

const TITLES: Record<number, string> = {
  400: 'That cannot be done',
  403: 'Not allowed',
  404: 'Not found',
  409: 'That cannot be done now',
  503: 'A server is down',
};

/** Messages name the way forward by its flags. Here it has these controls. */
const CONTROLS: [RegExp, string][] = [
  [/(p)ass --max-skips/gi, 'allow more bad records'],
  [/(p)ass --again/gi, 'choose “Run again”'],
  [/(p)ass --from-start/gi, 'choose “Begin anew”'],
  [/(w)ith --from-start/gi, 'by abandoning this run'],
  [/ (P)ass it as \S+=<value>\./g, ''],
];

export function inPageTerms(message: string): string {
  return CONTROLS.reduce(
    (text, [flags, words]) =>
      text.replace(flags, (_, first: string) =>
        first === 'P' ? words.charAt(0).toUpperCase() + words.slice(1) : words,
      ),
    message,
  );
}

export function problemNotice(visit: Visit, { error: { message, executionId } }: Problem): Html {
  return html`<div class="notice bad" role="alert">
    <pre class="message">${inPageTerms(message)}</pre>
    ${executionId && html`<a href="${link(visit, ['runs', executionId])}">See run ${executionId}</a>`}
  </div>`;
}

export function problemScreen(visit: Visit, problem: Problem, canRepeat: boolean): Screen {
  const { status } = problem;
  const title = TITLES[status] ?? 'Something went wrong';
  const body = html`<h1>${title}</h1>
    ${problemNotice(visit, problem)}
    <p><a href="${visit.root}">Back to the jobs</a></p>`;
  return { title, status, body, refresh: status === 503 && canRepeat ? 5 : undefined };
}

export function signInScreen(visit: Visit, next: string, problem?: string): Screen {
  const body = html`<form class="card narrow" method="post" action="${link(visit, ['sign-in'])}">
    <h1>Sign in</h1>
    ${problem && html`<p class="notice bad" role="alert">${problem}</p>`}
    <input type="hidden" name="next" value="${next}" />
    <label class="field"
      >Access token <input type="password" name="token" required autofocus autocomplete="current-password"
    /></label>
    <p class="quiet">Whoever runs this server has it.</p>
    <button class="primary">Sign in</button>
  </form>`;
  return { title: 'Sign in', status: 401, body };
}
