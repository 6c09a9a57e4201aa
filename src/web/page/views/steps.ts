import { html } from 'hono/html';
import type { StepStatus } from '../../../client/views.js';
import { type Content, type Html, link, type Visit } from '../visit.js';
import { duration, figure, statusBadge } from './pieces.js';

type Named = { step: StepStatus; name: string };

/** A nested job's steps follow the step that runs it. */
export const allSteps = (steps: StepStatus[], prefix = ''): Named[] =>
  steps.flatMap((step) => [
    { step, name: prefix + step.name },
    ...allSteps(step.child?.steps ?? [], `${prefix}${step.name} / `),
  ]);

function row(visit: Visit, { step, name }: Named): Html {
  const { child, startedAt, endedAt, retries } = step;
  const figures = [
    figure(step.itemsRead, 'Read'),
    figure(step.itemsWritten, 'Written'),
    figure(step.itemsFiltered, 'Filtered'),
    figure(step.errorsSkipped, 'Skipped'),
  ];
  return html`<tr>
    <th scope="row">
      ${name}
      ${child && html`<div class="quiet">runs <a href="${link(visit, ['runs', child.executionId])}">${child.job} #${child.executionId}</a></div>`}
    </th>
    <td>
      ${statusBadge({ status: step.status })} ${retries > 0 && html`<span class="quiet">${retries} retried</span>`}
    </td>
    ${step.itemsRead > 0 ? figures : html`<td colspan="4"></td>`}
    <td class="figure" data-label="Time">${startedAt && duration({ startedAt, endedAt })}</td>
  </tr>`;
}

export function stepsTable(visit: Visit, steps: StepStatus[]): Html {
  const figures = ['Read', 'Written', 'Filtered', 'Skipped', 'Time'].map(
    (label) => html`<th class="figure">${label}</th>`,
  );
  return html`<table class="card">
    <caption class="quiet">
      Read = written + filtered + skipped, over all attempts. The job leaves filtered records out on purpose; skipped
      ones were bad.
    </caption>
    <thead>
      <tr>
        <th>Step</th>
        <th>Status</th>
        ${figures}
      </tr>
    </thead>
    <tbody>
      ${allSteps(steps).map((named) => row(visit, named))}
    </tbody>
  </table>`;
}

/** How the files were read, and what the steps have to show beyond their counts. */
export function notesOf(steps: StepStatus[]): Content {
  const notes = allSteps(steps).flatMap(({ name, step: { notes, totals = {}, destinations = [] } }) =>
    [
      ...notes,
      ...Object.entries(totals).map(([what, sum]) => `Total of ${what}: ${sum}`),
      ...destinations.map(({ name, rows }) => `Rows written to ${name}: ${rows}`),
    ].map((note) => html`<li><span class="quiet">${name}</span> <bdi>${note}</bdi></li>`),
  );
  return (
    notes.length > 0 &&
    html`<section class="card">
      <h2>Notes</h2>
      <ul class="notes">
        ${notes}
      </ul>
    </section>`
  );
}
