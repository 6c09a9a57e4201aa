import { html } from 'hono/html';
import type { Inquiry, Reasons, Stint } from '../../../client/look-up.js';
import type { CountedExecution } from '../../../client/overview.js';
import type { ExecutionStatus } from '../../../client/views.js';
import { formatCount, formatSeconds } from '../../../jobs/progress.js';
import type { Progress } from '../../../jobs/result.js';
import { type Content, type Html, link, type Screen, type Visit } from '../visit.js';
import { throughputChart } from './charts.js';
import { inPageTerms } from './messages.js';
import { ago, confirmed, counted, duration, moment, paramList, skipsField, statusBadge } from './pieces.js';
import { reasonList, recordOf, skippedIn } from './rejects.js';
import { runsTable } from './runs.js';
import { notesOf, stepsTable } from './steps.js';

const REASONS_SHOWN = 5;

export interface Run {
  status: ExecutionStatus;
  stints: Stint[];
  attempts: CountedExecution[];
  reasons: Reasons;
  holdup: string | undefined;
  file: Inquiry['file'];
}

function actions(
  visit: Visit,
  { status: { executionId, status, resumable, dryRun, abandoned }, attempts }: Run,
): Content {
  if (visit.readOnly) return false;
  const to = (verb: string): string => link(visit, ['runs', executionId, verb]);
  if (status === 'running') {
    const force = html`<label class="tick"
      ><input type="checkbox" name="force" /> By force, if no worker answers</label
    >`;
    return confirmed(
      'Stop',
      to('stop'),
      'Stops after the records in hand. What is written stays, and a restart goes on from there.',
      force,
    );
  }
  const isOpen = attempts[0]?.executionId === executionId && status !== 'completed' && !dryRun && !abandoned;
  return [
    isOpen &&
      resumable &&
      confirmed(
        'Restart',
        to('restart'),
        'Goes on where this run ended. No record is written twice.',
        skipsField(),
        'primary',
      ),
    isOpen &&
      confirmed(
        'Abandon',
        to('abandon'),
        'Gives this run up for good. What it wrote stays, and the next run with these parameters begins at the first record.',
        false,
      ),
  ];
}

function progressOf({ step, itemsRead, total, rate, secondsRemaining }: Progress): Html {
  const facts = [
    itemsRead > 0 && `${formatCount(itemsRead)}${total ? ` of about ${formatCount(total)}` : ''} records`,
    rate > 0 && `${rate < 10 ? rate : formatCount(rate)} a second`,
    secondsRemaining !== undefined && `${formatSeconds(secondsRemaining)} left`,
  ];
  return html`<div class="heading"><strong>${step}</strong><span>${facts.filter(Boolean).join(' · ')}</span></div>
    <progress aria-label="Progress of ${step}" ${total ? html`max="${total}" value="${itemsRead}"` : ''}></progress>`;
}

function running(visit: Visit, { status: { progress }, stints, holdup }: Run): Html {
  const last = stints.at(-1);
  return html`<section class="card" aria-label="Progress">
    ${visit.query.did === 'stop' && html`<p class="notice">Stopping after the records in hand.</p>`}
    ${holdup && html`<p class="notice warn">${holdup}</p>`}
    ${progress && (progress.parts ?? [progress]).map(progressOf)}
    <p class="quiet">${last ? html`Last commit ${ago(last.endedAt)}.` : 'No record has been committed yet.'}</p>
  </section>`;
}

function wayForward(
  visit: Visit,
  { status: { executionId, resumable, abandoned, dryRun }, attempts: [latest] }: Run,
): Content {
  if (latest && latest.executionId !== executionId)
    return html`It was resumed as <a href="${link(visit, ['runs', latest.executionId])}">run ${latest.executionId}</a>:
      ${statusBadge(latest)}`;
  if (abandoned) return 'It was abandoned, so the next run begins anew.';
  if (dryRun) return 'This was a dry run, so nothing was kept.';
  return resumable
    ? 'What is written stays. A restart goes on from there.'
    : 'This job cannot be resumed. Abandon the run, and start it anew.';
}

function unfinished(visit: Visit, run: Run): Html {
  const { error, frames } = run.status;
  const { fatal } = run.reasons;
  return html`<section class="notice ${error ? 'bad' : 'warn'}">
    <h2>${error ? 'Why it failed' : 'It was stopped'}</h2>
    ${error && html`<pre class="message">${inPageTerms(error.message)}</pre>`} ${fatal && recordOf(fatal)}
    ${
      frames &&
      html`<details>
        <summary>Where in the job's code</summary>
        <pre class="message">${[error?.type, ...frames].join('\n')}</pre>
      </details>`
    }
    <p>${wayForward(visit, run)}</p>
  </section>`;
}

function rejects(visit: Visit, { status, reasons }: Run): Content {
  if (reasons.reasons.length === 0) return false;
  return html`<section class="card">
    <div class="heading">
      <h2>${counted(skippedIn(status, reasons), 'skipped record')}</h2>
      <a href="${link(visit, ['runs', status.executionId, 'rejects'])}">See and download them</a>
    </div>
    ${reasonList(visit, status, reasons.reasons.slice(0, REASONS_SHOWN))}
  </section>`;
}

export function runScreen(visit: Visit, run: Run): Screen {
  const { status, stints, attempts, file } = run;
  const { executionId, job, parentExecutionId: parent, uiUrl } = status;
  const isRunning = status.status === 'running';
  const fact = (label: string, value: Content): Content =>
    value &&
    html`<div>
      <dt>${label}</dt>
      <dd>${value}</dd>
    </div>`;
  const body = html`<div class="heading">
      <h1 data-part="title">
        <a class="bare" href="${link(visit, ['jobs', job])}">${job}</a>
        <span class="quiet">#${executionId}</span> ${statusBadge(status)}
      </h1>
      <div class="actions" data-part="actions">${actions(visit, run)}</div>
    </div>
    <dl class="facts" data-part="facts">
      ${fact('Started', moment(status.startedAt))} ${fact('Time', duration(status))}
      ${fact('Parameters', Object.keys(status.params).length > 0 && paramList(status.params, 500))}
      ${fact('File moved to', !isRunning && (file?.movedTo ?? false))}
      ${fact('Part of', parent && html`<a href="${link(visit, ['runs', parent])}">run ${parent}</a>`)}
      ${fact('Workflow', uiUrl && /^https?:/i.test(uiUrl) && html`<a href="${uiUrl}" rel="noreferrer">Open in Temporal</a>`)}
    </dl>
    <div data-part="state">
      ${isRunning ? running(visit, run) : status.status !== 'completed' && unfinished(visit, run)}
    </div>
    <div data-part="steps">${stepsTable(visit, status.steps)}</div>
    <div data-part="rejects">${rejects(visit, run)}</div>
    <div data-part="chart">
      ${
        stints.length > 0 &&
        html`<section class="card">
          <h2>Throughput</h2>
          ${throughputChart(stints, status.startedAt, status.endedAt)}
        </section>`
      }
    </div>
    <div data-part="notes">${notesOf(status.steps)}</div>
    <div data-part="attempts">
      ${
        attempts.length > 1 &&
        html`<h2>Attempts</h2>
          ${runsTable(visit, attempts, false)}`
      }
    </div>`;
  return {
    title: `${job} #${executionId}: ${status.status}`,
    section: 'runs',
    body,
    refresh: isRunning ? 2 : undefined,
  };
}
