import { knownOptions } from '../jobs/checks.js';
import type { Backend } from './backend.js';
import type { JobHandle } from './handle.js';
import { abandon, purge, reset } from './housekeeping.js';
import { listJobs, listRuns } from './listings.js';
import type { PurgeOptions, RestartOptions, RunsOptions, StopOptions } from './operator-options.js';
import { asksWorkers } from './resolve-job.js';
import { prepareRestart } from './restart.js';
import { statusOf } from './status.js';
import { stopExecution } from './stop.js';
import type { Deleted, ExecutionStatus, JobSummary, RunsPage } from './views.js';

/**
 * The part of a client that looks after jobs. An execution whose workflow has gone is marked failed before it is shown.
 * An unknown job or execution throws a `NotFoundError`, and what its state forbids a `RefusalError`.
 */
export interface Operator {
  /** The configured jobs, then the others that have a history. */
  jobs(): Promise<JobSummary[]>;
  /** A page of executions, newest first. Runs that start meanwhile do not shift later pages. */
  runs(options?: RunsOptions): Promise<RunsPage>;
  /** An execution in detail, with counts as of its last commit. */
  status(executionId: string): Promise<ExecutionStatus>;
  /** Stops a running execution at a chunk boundary, resumable, and waits for that. It may complete or fail first. */
  stop(executionId: string, options?: StopOptions): Promise<ExecutionStatus>;
  /** Resumes the instance of a failed or stopped execution with its stored parameters. Never begins a new one. */
  restart(executionId: string, options?: RestartOptions): Promise<JobHandle>;
  /** Gives up a failed or stopped instance, so that the next run begins anew. What it wrote stays. */
  abandon(executionId: string): Promise<ExecutionStatus>;
  /** Deletes a job's history and checkpoints, so that any instance can run again from its start. Refused while it runs. */
  reset(job: string): Promise<Deleted>;
  /** Deletes old instances, which can then run again. Those that can resume are kept, and counted as `spared`. */
  purge(options: PurgeOptions): Promise<Deleted & { spared: number }>;
  /** @internal A function, so that printing a client shows no password. */
  backend(): Backend;
}

/** @internal */
export function createOperator(backend: Backend): Operator {
  return {
    jobs: () => listJobs(backend),
    runs: (options = {}) => listRuns(backend, options),
    status: (executionId) => statusOf(backend, executionId),
    async stop(executionId, options = {}) {
      knownOptions(options, ['force', 'wait'], 'stop()');
      await stopExecution(backend, executionId, options);
      return statusOf(backend, executionId);
    },
    restart: async (executionId, options = {}) =>
      (await prepareRestart(backend, executionId, options, asksWorkers(backend)))(),
    async abandon(executionId) {
      await abandon(backend, executionId);
      return statusOf(backend, executionId);
    },
    reset: (job) => reset(backend, job),
    purge: (options) => purge(backend, options),
    backend: () => backend,
  };
}
