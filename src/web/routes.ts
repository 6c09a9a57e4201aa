import type { JobHandle } from '../client/handle.js';
import { overviewOf, overviewOfAll } from '../client/overview.js';
import { changeSchedule, findRejects, findRuns, restartRun, SCHEDULE_VERBS, startJob } from './actions.js';
import { type Call, ownExecution, ownJob } from './call.js';
import { rejectsFile, rejectsReport } from './downloads.js';
import { healthOf } from './health.js';
import { queryFlag, typedOptions } from './input.js';
import { type Described, openApi } from './openapi/index.js';
import { checked, json } from './responses.js';

type Body = Record<string, unknown>;

export interface Route extends Described {
  /** Anything but a `Response` is sent as JSON. */
  answer(call: Call, body: Body): unknown;
}

function accepted({ basePath }: Call, executionId: string): Response {
  const url = `${basePath}/executions/${executionId}`;
  return json({ executionId, url }, 202, { location: url });
}

async function started(call: Call, start: () => Promise<JobHandle>): Promise<unknown> {
  const wait = queryFlag('wait', call.query.wait);
  const handle = await start();
  return wait ? handle.result() : accepted(call, handle.executionId);
}

async function stop(call: Call, body: Body): Promise<unknown> {
  const wait = queryFlag('wait', call.query.wait);
  const { force } = await checked(() => typedOptions<{ force?: boolean }>(body.options, { force: 'boolean' }));
  const { id } = await ownExecution(call);
  await call.client.stop(id, { force, wait: false });
  return wait ? (await call.client.attach(id)).result() : accepted(call, id);
}

async function health({ backend }: Call): Promise<Response> {
  const found = await healthOf(backend);
  return json(found, found.status === 'ok' ? 200 : 503);
}

const get = (
  path: string,
  summary: string,
  gives: Route['gives'],
  answer: Route['answer'],
  query?: Route['query'],
): Route => ({
  ...{ method: 'GET', path, summary, gives, answer, query },
});
const post = (
  path: string,
  summary: string,
  gives: Route['gives'],
  answer: Route['answer'],
  body: Route['body'] = 'Nothing',
): Route => ({
  ...{ method: 'POST', path, summary, gives, answer, body, query: gives === 'JobResult' ? ['wait'] : [] },
});

export const ROUTES: Route[] = [
  { ...get('/health', 'Whether the servers answer', 'Health', health), isOpen: true },
  get('/openapi.json', 'This document', 'Document', ({ basePath }) => openApi(ROUTES, basePath)),
  get('/jobs', 'The configured jobs', 'Jobs', async ({ client }) => ({
    jobs: (await client.jobs()).filter(({ configured }) => configured),
  })),
  get(
    '/overview',
    'Each job with its schedules and recent runs; what needs attention comes first',
    'Overview',
    async ({ backend }) => ({ jobs: await overviewOfAll(backend) }),
  ),
  get('/jobs/{job}', 'The same for one job', 'JobOverview', (call) =>
    overviewOf(call.backend, ownJob(call, call.names.job)),
  ),
  post(
    '/jobs/{job}/run',
    'Start or resume a job',
    'JobResult',
    (call, { params, options }) => started(call, () => startJob(call, params, options)),
    'Start',
  ),
  ...SCHEDULE_VERBS.map((verb) =>
    post(`/jobs/{job}/schedules/{schedule}/${verb}`, `Have a schedule ${verb}`, 'Schedule', (call) =>
      changeSchedule(call, verb),
    ),
  ),
  get('/executions', 'Executions, newest first', 'Executions', (call) => findRuns(call, call.query), [
    'job',
    'status',
    'from',
    'until',
    'value',
    'limit',
    'before',
  ]),
  get('/executions/{id}', 'An execution in detail', 'ExecutionStatus', async (call) =>
    call.client.status((await ownExecution(call)).id),
  ),
  get('/executions/{id}/attempts', 'The executions of its instance', 'Executions', async (call) => ({
    executions: await (await ownExecution(call)).attempts(),
  })),
  get('/executions/{id}/timeline', 'Who committed how much, and when', 'Timeline', async (call) => ({
    stints: await (await ownExecution(call)).timeline(),
  })),
  get('/executions/{id}/reasons', 'Its rejects, counted by reason', 'Reasons', async (call) =>
    (await ownExecution(call)).reasons(),
  ),
  get(
    '/executions/{id}/rejects',
    'Its rejects',
    'Rejects',
    async (call) => findRejects(await ownExecution(call), call.query),
    ['limit', 'after', 'reason'],
  ),
  get(
    '/executions/{id}/rejects/file',
    'The skipped records as they were read, to fix and import',
    'text/plain',
    rejectsFile,
    ['step'],
  ),
  get(
    '/executions/{id}/rejects/report',
    'Its rejects with their problems, for a spreadsheet',
    'text/csv',
    rejectsReport,
    ['step'],
  ),
  post('/executions/{id}/stop', 'Stop it at a chunk boundary', 'JobResult', stop, 'Stop'),
  post(
    '/executions/{id}/restart',
    'Resume its instance',
    'JobResult',
    (call, { options }) => started(call, () => restartRun(call, options)),
    'Restart',
  ),
  post('/executions/{id}/abandon', 'Give up its instance', 'ExecutionStatus', async (call) =>
    call.client.abandon((await ownExecution(call)).id),
  ),
];
