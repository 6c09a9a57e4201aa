import { html } from 'hono/html';
import type { JobOverview, ScheduleState } from '../../../client/overview.js';
import type { Problem } from '../../responses.js';
import { type Field, fieldsOf, PAIRS, PARAM } from '../form.js';
import { type Html, link, type Screen, type Visit } from '../visit.js';
import { nextOf } from './jobs.js';
import { problemNotice } from './messages.js';
import { confirmed, empty, isSecretName, skipsField } from './pieces.js';
import { runsTable } from './runs.js';

const DONE = new Map([
  ['pause', 'The schedule is paused. A run that has begun goes on.'],
  ['resume', 'The schedule is active again.'],
  ['trigger', 'The schedule is due now. Its run shows below once a worker has taken it.'],
]);

function control({ name, kind, choices, isRequired }: Field, form: URLSearchParams): Html {
  const [id, required] = [PARAM + name, isRequired && 'required'];
  const value = form.get(id) ?? '';
  if (kind === 'json') return html`<textarea name="${id}" rows="3" ${required}>${value}</textarea>`;
  if (kind === 'choice') {
    const options = choices.map(
      (choice) => html`<option value="${choice}" ${choice === value && 'selected'}>${choice}</option>`,
    );
    return html`<select name="${id}" ${required}>
      <option value=""></option>
      ${options}
    </select>`;
  }
  // The browser's own number field would round, and speak the reader's locale.
  const type = kind === 'day' ? 'date' : isSecretName(name) ? 'password' : 'text';
  return html`<input
    type="${type}"
    name="${id}"
    value="${type === 'password' ? '' : value}"
    spellcheck="false"
    ${required}
  />`;
}

function startForm(visit: Visit, { name, params }: JobOverview, problem: Problem | undefined): Html {
  const { form } = visit;
  const fields = fieldsOf(params).map(
    (field) =>
      html`<label class="field"
        ><span>${field.name} ${!field.isRequired && html`<span class="quiet">optional</span>`}</span
        >${control(field, form)}${field.hint && html`<span class="quiet">${field.hint}</span>`}</label
      >`,
  );
  const pairs = html`<label class="field"
    ><span>Parameters <span class="quiet">name=value, one on a line</span></span
    ><textarea name="${PAIRS}" rows="2" spellcheck="false">${form.get(PAIRS)}</textarea>
  </label>`;
  const tick = (option: string, label: string): Html =>
    html`<label class="tick"
      ><input type="checkbox" name="${option}" ${form.has(option) && 'checked'} /> ${label}</label
    >`;
  return html`<form class="card" method="post" action="${link(visit, ['jobs', name])}">
    <h2>Start a run</h2>
    ${problem && problemNotice(visit, problem)} ${params?.properties || fields.length > 0 ? fields : pairs}
    <details ${problem?.status === 409 && 'open'}>
      <summary>Options</summary>
      ${skipsField(form.get('maxSkips'))} ${tick('again', 'Run again, though these parameters have completed')}
      ${tick('fromStart', 'Begin anew, rather than resume an unfinished run. What that wrote stays')}
    </details>
    <div class="actions"><button class="primary">Start</button> <button name="dryRun" value="on">Dry run</button></div>
    <p class="quiet">A dry run reads and checks every record, and keeps nothing.</p>
  </form>`;
}

function scheduleItem(visit: Visit, schedule: ScheduleState): Html {
  const { job, schedule: name, when, state, watches } = schedule;
  const action = (verb: string): string => link(visit, ['jobs', job, 'schedules', name, verb]);
  const toggle = html`<form method="post" action="${action(state === 'paused' ? 'resume' : 'pause')}">
    <button>${state === 'paused' ? 'Resume' : 'Pause'}</button>
  </form>`;
  const effect = watches
    ? 'Looks for new files now, and runs the job for each.'
    : `Starts ${job} now, as if its time had come.`;
  return html`<li>
    <div>
      <strong>${name}</strong> ${nextOf(schedule)}
      <div class="quiet">${when}</div>
    </div>
    ${!visit.readOnly && (state === 'active' || state === 'paused') && html`<div class="actions">${toggle} ${confirmed('Trigger', action('trigger'), effect, false, 'secondary')}</div>`}
  </li>`;
}

export function jobScreen(visit: Visit, job: JobOverview, problem: Problem | undefined): Screen {
  const { name, steps, schedules, recent } = job;
  const done = DONE.get(visit.query.did ?? '');
  const canStart = job.canStart && !visit.readOnly;
  const runs = html`${runsTable(visit, recent, false)}
    <p><a href="${link(visit, ['runs'], { job: name })}">All runs of this job</a></p>`;
  const body = html`<div class="heading">
      <h1>${name}</h1>
      <span class="quiet">${steps.join(' → ')}</span>
    </div>
    ${done && html`<p class="notice" role="status">${done}</p>`}
    ${!canStart && problem && problemNotice(visit, problem)}
    <div class="${canStart ? 'columns' : ''}">
      <div>
        <div data-part="schedules">
          ${
            schedules.length > 0 &&
            html`<section class="card">
              <h2>Schedules</h2>
              <ul class="rows">
                ${schedules.map((schedule) => scheduleItem(visit, schedule))}
              </ul>
            </section>`
          }
        </div>
        <div data-part="runs">
          ${recent.length > 0 ? runs : empty('This job has not run yet', canStart ? 'Start it with the form, or try a dry run first.' : 'Its runs will show here.')}
        </div>
      </div>
      ${canStart && startForm(visit, job, problem)}
    </div>`;
  return { title: name, section: 'jobs', body, status: problem?.status, refresh: problem ? undefined : 5 };
}
