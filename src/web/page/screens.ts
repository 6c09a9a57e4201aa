// What the page has at each path. Only a POST changes anything, and it answers with a redirect.
import type { JobHandle } from '../../client/handle.js';
import { overviewOf, overviewOfAll, servedJobs } from '../../client/overview.js';
import { stallReasonOf } from '../../client/stall-reason.js';
import type { ExecutionStatus } from '../../client/views.js';
import { changeSchedule, findRejects, findRuns, restartRun, SCHEDULE_VERBS, startJob } from '../actions.js';
import { type Addressed, ownExecution, ownJob } from '../call.js';
import { rejectsFile, rejectsReport } from '../downloads.js';
import { type Problem, problemFrom } from '../responses.js';
import { optionsIn, paramsIn } from './form.js';
import { jobScreen } from './views/job.js';
import { jobsScreen } from './views/jobs.js';
import { rejectsScreen } from './views/rejects.js';
import { runScreen } from './views/run.js';
import { runsScreen } from './views/runs.js';
import { link, redirect, type Screen, type Visit } from './visit.js';

const PAGE_SIZE = '25';
const PATIENCE = 3000;

type Answer = (visit: Visit) => Promise<Screen | Response>;

async function job(visit: Visit, problem?: Problem): Promise<Screen> {
  return jobScreen(visit, await overviewOf(visit.backend, ownJob(visit, visit.names.job), visit.isTemporalUp), problem);
}

async function runs(visit: Visit): Promise<Screen> {
  const { job, status, from, to, value, before } = visit.query;
  // The form's last day is included.
  const until = to && (new Date(Date.parse(to) + 86_400_000).toJSON() ?? to);
  const found = await findRuns(visit, { job, status, from, until, value: value?.trim(), before, limit: PAGE_SIZE });
  return runsScreen(
    visit,
    found,
    servedJobs(visit.backend).map(({ name }) => name),
  );
}

async function holdupOf(
  { backend, isTemporalUp }: Visit,
  { status, workflowId }: ExecutionStatus,
): Promise<string | undefined> {
  if (status !== 'running' || !isTemporalUp) return undefined;
  const temporal = await backend.temporal();
  return temporal.client
    .withDeadline(Date.now() + PATIENCE, () => stallReasonOf(temporal, workflowId))
    .catch(() => undefined);
}

async function run(visit: Visit): Promise<Screen> {
  const inquiry = await ownExecution(visit);
  const status = await visit.client.status(inquiry.id);
  const [stints, attempts, reasons, holdup] = await Promise.all([
    inquiry.timeline(),
    inquiry.attempts(),
    inquiry.reasons(),
    holdupOf(visit, status),
  ]);
  return runScreen(visit, { status, stints, attempts, reasons, holdup, file: inquiry.file });
}

async function rejects(visit: Visit): Promise<Screen> {
  const inquiry = await ownExecution(visit);
  const [status, reasons, page] = await Promise.all([
    visit.client.status(inquiry.id),
    inquiry.reasons(),
    findRejects(inquiry, { ...visit.query, limit: PAGE_SIZE }),
  ]);
  return rejectsScreen(visit, status, reasons, page);
}

const toRun = (visit: Visit, { executionId }: Pick<JobHandle, 'executionId'>, did?: string): Response =>
  redirect(link(visit, ['runs', executionId], { did }));

/** What was typed comes back with what is wrong with it. */
async function start(visit: Visit): Promise<Screen | Response> {
  try {
    return toRun(visit, await startJob(visit, paramsIn(visit.form), optionsIn(visit.form)));
  } catch (error) {
    return job(visit, problemFrom(visit.backend, error));
  }
}

async function stop(visit: Visit): Promise<Response> {
  const force = visit.form.has('force');
  return toRun(visit, await visit.client.stop((await ownExecution(visit)).id, { force, wait: false }), 'stop');
}

const get = (path: string, answer: Answer): Addressed & { answer: Answer } => ({ method: 'GET', path, answer });
const post = (path: string, answer: Answer): Addressed & { answer: Answer } => ({ method: 'POST', path, answer });

export const SCREENS = [
  get('', async (visit) => jobsScreen(visit, await overviewOfAll(visit.backend, visit.isTemporalUp))),
  get('/jobs/{job}', (visit) => job(visit)),
  post('/jobs/{job}', start),
  ...SCHEDULE_VERBS.map((verb) =>
    post(`/jobs/{job}/schedules/{schedule}/${verb}`, async (visit) =>
      redirect(link(visit, ['jobs', (await changeSchedule(visit, verb)).job], { did: verb })),
    ),
  ),
  get('/runs', runs),
  get('/runs/{id}', run),
  get('/runs/{id}/rejects', rejects),
  get('/runs/{id}/rejects/file', rejectsFile),
  get('/runs/{id}/rejects/report', rejectsReport),
  post('/runs/{id}/stop', stop),
  post('/runs/{id}/restart', async (visit) => toRun(visit, await restartRun(visit, optionsIn(visit.form)))),
  post('/runs/{id}/abandon', async (visit) => toRun(visit, await visit.client.abandon((await ownExecution(visit)).id))),
];
