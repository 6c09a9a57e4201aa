import { html } from 'hono/html';
import type { Reasons, RejectReason } from '../../../client/look-up.js';
import type { ExecutionStatus } from '../../../client/views.js';
import { capped } from '../../../jobs/failure.js';
import type { Reject } from '../../../jobs/listeners.js';
import { formatCount } from '../../../jobs/progress.js';
import { problemOf } from '../../../jobs/reject-reason.js';
import { sumCounts } from '../../../jobs/result.js';
import { cellAtFault } from '../cell-at-fault.js';
import { type Html, link, type Screen, type Visit } from '../visit.js';
import { badge, counted, empty } from './pieces.js';

/** Of a record, on each side of the cell at fault. A download has all of it. */
const SHOWN_CHARACTERS = 600;

/** A step that has begun anew since counts fewer than it has rejects. */
export function skippedIn({ steps }: ExecutionStatus, { reasons }: Reasons): number {
  return Math.max(
    sumCounts(steps).errorsSkipped,
    reasons.reduce((sum, { count }) => sum + count, 0),
  );
}

export function recordOf(reject: Reject): Html {
  const { record } = reject;
  const span = cellAtFault(reject);
  if (!span) return html`<pre class="record">${capped(record, 2 * SHOWN_CHARACTERS)}</pre>`;
  const [from, to] = span;
  const before = (from > SHOWN_CHARACTERS ? '…' : '') + record.slice(Math.max(0, from - SHOWN_CHARACTERS), from);
  const [cell, after] = [record.slice(from, to), record.slice(to)].map((text) => capped(text, SHOWN_CHARACTERS));
  return html`<pre class="record">${before}<mark>${cell}</mark>${after}</pre>`;
}

export function reasonList(visit: Visit, { executionId, steps }: ExecutionStatus, reasons: RejectReason[]): Html {
  const namesStep = steps.filter(({ errorsSkipped }) => errorsSkipped > 0).length > 1;
  const items = reasons.map(
    ({ id, step, text, column, count }) =>
      html`<li>
        <a
          href="${link(visit, ['runs', executionId, 'rejects'], { reason: id })}"
          aria-current="${String(id === visit.query.reason)}"
          ><span class="count">${formatCount(count)}</span
          ><span
            >${namesStep && html`<span class="quiet">${step}</span> `}${
              column !== undefined &&
              html`<strong><bdi>${column}</bdi></strong
                >: `
            }<bdi>${text}</bdi></span
          ></a
        >
      </li>`,
  );
  return html`<ul class="reasons">
    ${items}
  </ul>`;
}

function item(reject: Reject): Html {
  const { column, problem } = problemOf(reject);
  return html`<li>
    <div class="quiet">
      <bdi>${reject.position}</bdi> ${reject.fatal && badge('failed', 'failed the run, not skipped')}
    </div>
    <div>
      ${
        column !== undefined &&
        html`<strong><bdi>${column}</bdi></strong
          >: `
      }<bdi>${problem}</bdi>
    </div>
    ${recordOf(reject)}
  </li>`;
}

export function rejectsScreen(
  visit: Visit,
  status: ExecutionStatus,
  found: Reasons,
  { rejects, next }: { rejects: Reject[]; next?: string },
): Screen {
  const { executionId, job } = status;
  const { reason, after } = visit.query;
  const here = ['runs', executionId, 'rejects'];
  const steps = [...new Set(found.reasons.map(({ step }) => step))];
  const files = steps.map((step) => {
    const query = { step: steps.length > 1 ? step : undefined };
    return html`<a class="button primary" href="${link(visit, [...here, 'file'], query)}"
      >Download ${query.step} to fix and import</a
    > `;
  });
  const header = rejects[0]?.header;
  const lists = html`<div class="columns reverse">
    <section class="card">
      <div class="heading">
        <h2>Reasons</h2>
        ${reason && html`<a href="${link(visit, here)}">Show all</a>`}
      </div>
      ${reasonList(visit, status, found.reasons)}
      ${!found.isWhole && html`<p class="quiet">Not every record is counted here. The downloads have all.</p>`}
    </section>
    <section class="card" aria-label="Records">
      ${header !== undefined && rejects.every((each) => each.header === header) && html`<pre class="record quiet">${capped(header, 2 * SHOWN_CHARACTERS)}</pre>`}
      <ol class="rejects">
        ${rejects.map(item)}
      </ol>
      <p class="pager">
        ${after && html`<a href="${link(visit, here, { reason })}">← First</a>`}
        ${next && html`<a href="${link(visit, here, { reason, after: next })}">Next →</a>`}
      </p>
    </section>
  </div>`;
  const hasAny = rejects.length > 0 || steps.length > 0;
  const body = html`<p class="crumb"><a href="${link(visit, ['runs', executionId])}">← ${job} #${executionId}</a></p>
    <div class="heading">
      <h1>${counted(skippedIn(status, found), 'skipped record')}</h1>
      ${hasAny && html`<div class="actions">${files}<a class="button" href="${link(visit, [...here, 'report'])}">Report for a spreadsheet</a></div>`}
    </div>
    ${hasAny ? lists : empty('No record was skipped', status.status === 'running' ? 'None so far. The run goes on.' : 'Every record that was read was written or filtered.')}`;
  return { title: `Rejects of ${job} #${executionId}`, section: 'runs', body };
}
