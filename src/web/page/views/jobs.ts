import { html } from 'hono/html';
import {
  type CountedExecution,
  type JobOverview,
  needsAttention,
  openFailure,
  type ScheduleState,
} from '../../../client/overview.js';
import { capped } from '../../../jobs/failure.js';
import { formatCount } from '../../../jobs/progress.js';
import { type Content, type Html, link, type Screen, type Visit } from '../visit.js';
import { recentChart } from './charts.js';
import { ago, badge, counted, duration, empty, statusBadge } from './pieces.js';

export function nextOf({ state, nextRuns: [next], overdueSince, watches, when }: ScheduleState): Content {
  if (overdueSince) return html`${badge('overdue')} due ${ago(overdueSince)}`;
  if (state === 'paused') return badge('paused');
  if (state !== 'active') return state === 'unknown' ? 'Not known' : 'Begins when a worker starts';
  return watches ? 'Watching' : next ? ago(next) : when.startsWith('when') ? 'On start-up' : 'After the current run';
}

function lastRun(visit: Visit, run: CountedExecution | undefined): Html {
  if (!run) return html`<span class="quiet">Has not run yet</span>`;
  const skipped =
    run.errorsSkipped > 0 &&
    html`,
      <a href="${link(visit, ['runs', run.executionId, 'rejects'])}">${formatCount(run.errorsSkipped)} skipped</a>`;
  const outcome = run.error
    ? html`<bdi>${capped(run.error.message.split('\n')[0]!, 110)}</bdi>`
    : run.itemsRead > 0 && html`${formatCount(run.itemsWritten)} written${skipped}`;
  return html`<a class="bare" href="${link(visit, ['runs', run.executionId])}"
      >${statusBadge(run)} ${ago(run.endedAt ?? run.startedAt)}</a
    >
    <div class="quiet">${outcome}</div>`;
}

function charts(recent: CountedExecution[], last: CountedExecution): Html {
  return html`<td data-label="Time">
      ${recentChart(recent, 'time')}
      <div class="quiet">${duration(last)}</div>
    </td>
    <td data-label="Records">
      ${recentChart(recent, 'records')}
      <div class="quiet">${last.endedAt ? formatCount(last.itemsRead) : '…'}</div>
    </td>`;
}

function row(visit: Visit, { name, steps, schedules, recent, canStart }: JobOverview): Html {
  const [last] = recent;
  const failed = openFailure(recent);
  const next = schedules.map(
    (schedule) =>
      html`<div>${nextOf(schedule)}</div>
        <div class="quiet">${schedule.when}</div>`,
  );
  return html`<tr>
    <th scope="row">
      <a href="${link(visit, ['jobs', name])}">${name}</a>
      <div class="quiet">${counted(steps.length, 'step')}</div>
    </th>
    <td class="wide">
      ${lastRun(visit, last)}
      ${failed && failed !== last && html`<div><a href="${link(visit, ['runs', failed.executionId])}">Run ${failed.executionId} failed</a>, and was not resumed</div>`}
    </td>
    <td class="wide">
      ${next.length > 0 ? next : html`<span class="quiet">${canStart ? 'On demand' : 'Within another job'}</span>`}
    </td>
    ${last ? charts(recent, last) : html`<td colspan="2"></td>`}
  </tr>`;
}

export function jobsScreen(visit: Visit, jobs: JobOverview[]): Screen {
  const troubled = jobs.filter(needsAttention).length;
  const running = jobs.filter(({ recent }) => recent[0]?.status === 'running').length;
  const table = html`<table class="card">
    <thead>
      <tr>
        <th>Job</th>
        <th>Last run</th>
        <th>Next</th>
        <th>Time</th>
        <th>Records</th>
      </tr>
    </thead>
    <tbody>
      ${jobs.map((job) => row(visit, job))}
    </tbody>
  </table>`;
  const facts = [
    counted(jobs.length, 'job'),
    troubled > 0 && `${troubled} ${troubled === 1 ? 'needs' : 'need'} attention`,
    running > 0 && `${running} running`,
  ];
  const body = html`<div data-part="jobs">
    <div class="heading">
      <h1>Jobs</h1>
      <span class="quiet">${facts.filter(Boolean).join(' · ')}</span>
    </div>
    ${jobs.length > 0 ? table : empty('No jobs yet', html`List them under <code>jobs</code> in the configuration. <code>towpath init</code> writes one to start from.`)}
  </div>`;
  return { title: 'Jobs', section: 'jobs', body, refresh: 5 };
}
