// What the JSON routes and the page both do.
import { handleOf, type JobHandle } from '../client/handle.js';
import { listRuns, runsFilter } from '../client/listings.js';
import { type Inquiry, REJECT_CURSOR } from '../client/look-up.js';
import type { RestartOptions, RunsOptions } from '../client/operator-options.js';
import { type CountedExecution, servedJobs, withCounts } from '../client/overview.js';
import { restartOptions } from '../client/restart.js';
import type { ScheduleInfo } from '../client/schedules/index.js';
import { startExecution } from '../client/start.js';
import { wholeNumber } from '../jobs/checks.js';
import { findJob } from '../jobs/config.js';
import { storedParams } from '../jobs/identity.js';
import { parseParams } from '../jobs/params.js';
import { executionOptions, type StartOptions } from '../jobs/run-options.js';
import { findSchedule } from '../jobs/schedule.js';
import { type Call, ownExecution, ownJob } from './call.js';
import { typedOptions } from './input.js';
import { checked, HttpError } from './responses.js';

const SIZES = { maxSkips: 'number', chunkSize: 'number', limit: 'number' } as const;
const SWITCHES = { again: 'boolean', fromStart: 'boolean', dryRun: 'boolean' } as const;

export const SCHEDULE_VERBS = ['pause', 'resume', 'trigger'] as const;

export async function startJob({ backend, names }: Call, given: unknown, asked: unknown): Promise<JobHandle> {
  const job = findJob(backend.config, names.job!);
  const [params, options] = await checked(async () => {
    const options = executionOptions(typedOptions<StartOptions>(asked, { ...SIZES, ...SWITCHES }));
    const params = await parseParams(job.name, job.params, given ?? {});
    storedParams(job.name, params);
    return [params, options] as const;
  });
  return handleOf(backend, await startExecution(backend, job, params, options));
}

export async function restartRun(call: Call, asked: unknown): Promise<JobHandle> {
  const options = await checked(() => restartOptions(typedOptions<RestartOptions>(asked, SIZES)));
  return call.client.restart((await ownExecution(call)).id, options);
}

export async function changeSchedule(
  { backend, client, names }: Call,
  verb: (typeof SCHEDULE_VERBS)[number],
): Promise<ScheduleInfo> {
  const job = findJob(backend.config, names.job!);
  const { name: schedule } = findSchedule(job, names.schedule!);
  return [await client.schedules[verb](job.name, { schedule })].flat()[0]!;
}

function limitOf(text: string): Promise<number> {
  return checked(() => wholeNumber(/^\d+$/.test(text) ? Number(text) : text, '"limit"', 1, 1000));
}

export async function findRuns(
  call: Call,
  query: Call['query'],
): Promise<{ executions: CountedExecution[]; next?: string }> {
  const options = { ...query, limit: await limitOf(query.limit ?? '20') } as RunsOptions;
  await checked(() => runsFilter(options));
  if (options.job !== undefined) ownJob(call, options.job);
  const page = await listRuns(
    call.backend,
    options,
    servedJobs(call.backend).map(({ name }) => name),
  );
  return { ...page, executions: await withCounts(call.backend, page.executions) };
}

export async function findRejects(
  inquiry: Inquiry,
  { after, reason, limit = '100' }: Call['query'],
): ReturnType<Inquiry['rejects']> {
  const page = { after, reason, limit: await limitOf(limit) };
  if (after !== undefined && !REJECT_CURSOR.test(after))
    throw new HttpError(400, '"after" must be the "next" of the page before.');
  return inquiry.rejects(page);
}
