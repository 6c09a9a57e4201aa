import { html } from 'hono/html';
import { STATUSES } from '../../../client/listings.js';
import type { CountedExecution } from '../../../client/overview.js';
import { type Html, link, type Screen, type Visit } from '../visit.js';
import { duration, empty, figure, moment, paramList, statusBadge } from './pieces.js';

export function runsTable(visit: Visit, runs: CountedExecution[], namesJob: boolean): Html {
  const rows = runs.map(
    (run) =>
      html`<tr>
        <th scope="row">
          <a href="${link(visit, ['runs', run.executionId])}">${namesJob ? run.job : 'Run'} #${run.executionId}</a>
          <div>${paramList(run.params)}</div>
        </th>
        <td>${statusBadge(run)}</td>
        <td>${moment(run.startedAt)}</td>
        <td class="figure" data-label="Time">${duration(run)}</td>
        ${
          run.endedAt
            ? [figure(run.itemsWritten, 'Written'), figure(run.errorsSkipped, 'Skipped')]
            : html`<td></td>
                <td></td>`
        }
      </tr>`,
  );
  return html`<table class="card">
    <thead>
      <tr>
        <th>Run</th>
        <th>Status</th>
        <th>Started</th>
        <th class="figure">Time</th>
        <th class="figure">Written</th>
        <th class="figure">Skipped</th>
      </tr>
    </thead>
    <tbody>
      ${rows}
    </tbody>
  </table>`;
}

export function runsScreen(
  visit: Visit,
  { executions, next }: { executions: CountedExecution[]; next?: string },
  jobs: string[],
): Screen {
  const { job, status, from, to, value, before } = visit.query;
  const filter = { job, status, from, to, value };
  const isFiltered = Object.values(filter).some(Boolean);
  const choice = (label: string, name: 'job' | 'status', choices: string[]): Html =>
    html`<label class="field"
      >${label}
      <select name="${name}">
        <option value="">Any</option>
        ${choices.map((each) => html`<option value="${each}" ${each === filter[name] && 'selected'}>${each}</option>`)}
      </select></label
    >`;
  const none = isFiltered
    ? empty(
        'No run matches',
        html`A value must match in full, or be the name of a file.
          <a href="${link(visit, ['runs'])}">Clear the filters</a>`,
      )
    : empty('Nothing has run yet', html`Runs show here as they start. <a href="${visit.root}">Choose a job</a>`);
  const body = html`<h1>Runs</h1>
    <form class="filters" role="search" action="${link(visit, ['runs'])}">
      ${choice('Job', 'job', jobs.toSorted())} ${choice('Status', 'status', STATUSES)}
      <label class="field">From (UTC) <input type="date" name="from" value="${from}" /></label>
      <label class="field">To (UTC) <input type="date" name="to" value="${to}" /></label>
      <label class="field grow"
        >Parameter or file name <input type="search" name="value" value="${value}" spellcheck="false"
      /></label>
      <button>Filter</button>
    </form>
    <div data-part="runs">
      ${executions.length > 0 ? runsTable(visit, executions, true) : none}
      <p class="pager">
        ${before && html`<a href="${link(visit, ['runs'], filter)}">← Newest</a>`}
        ${next && html`<a href="${link(visit, ['runs'], { ...filter, before: next })}">Older →</a>`}
      </p>
    </div>`;
  return { title: 'Runs', section: 'runs', body, refresh: before ? undefined : 5 };
}
