import { knownOptions, wholeNumber } from '../jobs/checks.js';
import { ConfigurationError, NotFoundError } from '../jobs/errors.js';
import { declaredParams, isoDate } from '../jobs/params.js';
import { didYouMean } from '../jobs/suggest.js';
import { type HistoryFilter, latestOfEachJob, listExecutions } from '../store/history.js';
import type { Backend } from './backend.js';
import { confirm, confirmAll } from './confirm.js';
import type { RunsOptions } from './operator-options.js';
import { summaryOf } from './status.js';
import type { JobSummary, RunsPage } from './views.js';

export const STATUSES = ['running', 'completed', 'failed', 'stopped'];

/** A mistyped name must not pass for a job with no history. */
export async function assertKnownJob(backend: Backend, job: string): Promise<void> {
  const configured = backend.config.jobs?.map(({ name }) => name) ?? [];
  if (configured.includes(job)) return;
  const stored = (await latestOfEachJob(await backend.store())).map((execution) => execution.job);
  if (stored.includes(job)) return;
  throw new NotFoundError(`No job "${job}" is configured or has run.${didYouMean(job, [...configured, ...stored])}`);
}

export async function listJobs(backend: Backend): Promise<JobSummary[]> {
  const stored = await latestOfEachJob(await backend.store());
  const latest = await Promise.all(stored.map((execution) => confirm(backend, execution)));
  const jobs = new Map<string, JobSummary>();
  for (const { name, definition } of backend.config.jobs ?? []) {
    const params = definition.params && declaredParams(definition.params);
    jobs.set(name, {
      name,
      configured: true,
      steps: definition.steps.map(({ name }) => name),
      ...(params && { params }),
    });
  }
  for (const execution of latest) {
    const name = execution.job;
    const job = jobs.get(name) ?? { name, configured: false, steps: execution.plan.map(({ name }) => name) };
    jobs.set(name, { ...job, lastExecution: summaryOf(execution) });
  }
  return [...jobs.values()];
}

function timeOf(name: string, given: Date | string | undefined): Date | undefined {
  if (given === undefined) return undefined;
  const time = typeof given === 'string' ? isoDate(given) : given;
  if (time instanceof Date && time.getUTCFullYear() >= 1970 && time.getUTCFullYear() <= 9999) return time;
  throw new ConfigurationError(
    `"${name}" is "${String(given)}", but must be a time such as 2026-01-31 or 2026-01-31T18:00Z.`,
  );
}

export function runsFilter(options: RunsOptions): HistoryFilter & { limit: number } {
  knownOptions(options, ['job', 'status', 'from', 'until', 'value', 'limit', 'before'], 'runs()');
  const { job, status, before, value } = options;
  const limit = wholeNumber(options.limit ?? 20, 'The limit', 1, 1000);
  if (status !== undefined && !STATUSES.includes(status))
    throw new ConfigurationError(`There is no status "${status}".${didYouMean(String(status), STATUSES)}`);
  if (before !== undefined && !/^\d{1,15}$/.test(before))
    throw new ConfigurationError(`"before" is "${before}", but must be the id of an execution.`);
  const [from, until] = [timeOf('from', options.from), timeOf('until', options.until)];
  return {
    job,
    status,
    from,
    until,
    value: value === undefined ? undefined : String(value),
    before: before === undefined ? undefined : Number(before),
    limit,
  };
}

/** With `jobs`, only theirs. */
export async function listRuns(backend: Backend, options: RunsOptions, jobs?: string[]): Promise<RunsPage> {
  const { limit, ...filter } = runsFilter(options);
  const { job } = filter;
  if (job !== undefined && !jobs) await assertKnownJob(backend, job);

  // First, since an execution that turns out to be lost moves from one status to another.
  const running = await confirmAll(backend, job);
  const found = await listExecutions(await backend.store(), { ...filter, jobs }, limit + 1);
  const executions = found.slice(0, limit).map((execution) => {
    const unconfirmed = execution.status === 'running' ? running.get(execution.id)?.unconfirmed : undefined;
    return summaryOf({ ...execution, unconfirmed });
  });
  return { executions, ...(found.length > limit && { next: executions.at(-1)?.executionId }) };
}
