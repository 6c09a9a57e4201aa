import { wholeNumber } from '../jobs/checks.js';
import { findJob } from '../jobs/config.js';
import { storedParams } from '../jobs/identity.js';
import { parseParams } from '../jobs/params.js';
import { executionOptions, type StartOptions } from '../jobs/run-options.js';
import type { Backend } from '../client/backend.js';
import type { Client } from '../client/client.js';
import { handleOf, type JobHandle } from '../client/handle.js';
import { configuredExecution, pageOfRejects, REJECT_CURSOR } from '../client/look-up.js';
import type { RestartOptions } from '../client/operator-options.js';
import { restartOptions } from '../client/restart.js';
import { startExecution } from '../client/start.js';
import { healthOf } from './health.js';
import { queryFlag, typedOptions } from './input.js';
import { checked, HttpError, json } from './responses.js';

export interface Call {
  client: Client;
  backend: Backend;
  basePath: string;
  /** The job or execution that the path names. */
  subject: string;
  query: Record<string, string | undefined>;
  body: Record<string, unknown>;
}

export interface Route {
  method: 'GET' | 'POST';
  path: RegExp;
  query?: string[];
  body?: string[];
  /** Needs no token. */
  isOpen?: boolean;
  answer(call: Call): Promise<Response>;
}

const SIZES = { maxSkips: 'number', chunkSize: 'number', limit: 'number' } as const;
const SWITCHES = { again: 'boolean', fromStart: 'boolean', dryRun: 'boolean' } as const;

/** A store may hold other applications' jobs. Their executions look like ones that do not exist. */
async function ownExecution({ backend, subject }: Call): Promise<string> {
  const id = await configuredExecution(backend, subject);
  if (id !== undefined) return id;
  throw new HttpError(404, `There is no execution "${subject}" of a job that this server runs.`);
}

function accepted({ basePath }: Call, executionId: string): Response {
  const url = `${basePath}/executions/${executionId}`;
  return json({ executionId, url }, 202, { location: url });
}

async function started(call: Call, start: () => Promise<JobHandle>): Promise<Response> {
  const wait = queryFlag('wait', call.query.wait);
  const handle = await start();
  return wait ? json(await handle.result()) : accepted(call, handle.executionId);
}

async function run(call: Call): Promise<Response> {
  const { backend, body } = call;
  const job = findJob(backend.config, call.subject);
  const [params, options] = await checked(async () => {
    const options = executionOptions(typedOptions<StartOptions>(body.options, { ...SIZES, ...SWITCHES }));
    const params = await parseParams(job.name, job.params, body.params ?? {});
    storedParams(job.name, params);
    return [params, options] as const;
  });
  return started(call, async () => handleOf(backend, await startExecution(backend, job, params, options)));
}

async function restart(call: Call): Promise<Response> {
  const options = await checked(() => restartOptions(typedOptions<RestartOptions>(call.body.options, SIZES)));
  const id = await ownExecution(call);
  return started(call, () => call.client.restart(id, options));
}

async function stop(call: Call): Promise<Response> {
  const wait = queryFlag('wait', call.query.wait);
  const { force } = await checked(() => typedOptions<{ force?: boolean }>(call.body.options, { force: 'boolean' }));
  const id = await ownExecution(call);
  await call.client.stop(id, { force, wait: false });
  return wait ? json(await (await call.client.attach(id)).result()) : accepted(call, id);
}

async function rejects(call: Call): Promise<Response> {
  const { after, limit: text = '100' } = call.query;
  const limit = await checked(() => wholeNumber(/^\d+$/.test(text) ? Number(text) : text, '"limit"', 1, 1000));
  if (after !== undefined && !REJECT_CURSOR.test(after))
    throw new HttpError(400, '"after" must be the "next" of the page before.');
  return json(await pageOfRejects(call.backend, await ownExecution(call), { after, limit }));
}

async function status(call: Call): Promise<Response> {
  return json(await call.client.status(await ownExecution(call)));
}

async function jobs({ client }: Call): Promise<Response> {
  return json({ jobs: (await client.jobs()).filter(({ configured }) => configured) });
}

async function health({ backend }: Call): Promise<Response> {
  const found = await healthOf(backend);
  return json(found, found.status === 'ok' ? 200 : 503);
}

export const ROUTES: Route[] = [
  { method: 'GET', path: /^\/health$/, isOpen: true, answer: health },
  { method: 'GET', path: /^\/jobs$/, answer: jobs },
  { method: 'POST', path: /^\/jobs\/([^/]+)\/run$/, query: ['wait'], body: ['params', 'options'], answer: run },
  { method: 'GET', path: /^\/executions\/([^/]+)$/, answer: status },
  { method: 'GET', path: /^\/executions\/([^/]+)\/rejects$/, query: ['limit', 'after'], answer: rejects },
  { method: 'POST', path: /^\/executions\/([^/]+)\/stop$/, query: ['wait'], body: ['options'], answer: stop },
  { method: 'POST', path: /^\/executions\/([^/]+)\/restart$/, query: ['wait'], body: ['options'], answer: restart },
];
