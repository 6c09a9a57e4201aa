import type { AnyJob } from '../jobs/job.js';
import type { Reject } from '../jobs/listeners.js';
import type { JobResult } from '../jobs/result.js';
import { executionOptions, type StartOptions } from '../jobs/run-options.js';
import { executionById } from '../store/executions.js';
import { rejectsOf } from '../store/rejects.js';
import type { Backend } from './backend.js';
import { handleOf, type JobHandle } from './handle.js';
import { resolveJob } from './resolve-job.js';
import { startExecution } from './start.js';

/** The options of `run`. */
export interface RunOptions extends StartOptions {
  /** Stops the job at a chunk boundary. `run` then returns a result whose status is `stopped`. */
  signal?: AbortSignal;
}

/** Parameters may be left out only where the job needs none. */
type Arguments<Input, Options> =
  Record<never, never> extends Input ? [params?: Input, options?: Options] : [params: Input, options?: Options];

/** The part of a client that runs jobs. */
export interface Runner {
  /**
   * Starts or resumes a job and waits for its end. A failed job is a result. A wrong name or parameter throws a
   * `ConfigurationError`, and an instance that is running or has completed a `RefusalError`; nothing has then started.
   * A client whose configuration has no `jobs` has a worker check the name and the parameters, and waits 30 s for one.
   */
  run<Input>(job: AnyJob<Input>, ...rest: Arguments<NoInfer<Input>, RunOptions>): Promise<JobResult>;
  run(job: string, params?: Record<string, unknown>, options?: RunOptions): Promise<JobResult>;
  /** Like `run`, but returns as soon as the execution exists, whether or not a worker has taken it. */
  start<Input>(job: AnyJob<Input>, ...rest: Arguments<NoInfer<Input>, StartOptions>): Promise<JobHandle>;
  start(job: string, params?: Record<string, unknown>, options?: StartOptions): Promise<JobHandle>;
  /** A handle on an execution that anyone started. */
  attach(executionId: string): Promise<JobHandle>;
  /** The records skipped by an execution and by those that it resumed, and the one that failed it. */
  rejects(executionId: string): AsyncIterable<Reject>;
}

/** @internal */
export function createRunner(backend: Backend): Runner {
  async function start(job: AnyJob | string, params: unknown = {}, options: StartOptions = {}): Promise<JobHandle> {
    const checked = executionOptions(options);
    const [outline, parsed] = await resolveJob(backend, job, params);
    return handleOf(backend, await startExecution(backend, outline, parsed, checked));
  }

  async function run(
    job: AnyJob | string,
    params?: unknown,
    { signal, ...options }: RunOptions = {},
  ): Promise<JobResult> {
    signal?.throwIfAborted();
    const handle = await start(job, params, options);
    const stop = (): void =>
      void handle.stop().catch((error: unknown) => backend.log.error('The job could not be stopped', { error }));
    if (signal?.aborted) stop();
    else signal?.addEventListener('abort', stop, { once: true });
    return handle.result().finally(() => signal?.removeEventListener('abort', stop));
  }

  return {
    run,
    start,
    attach: async (executionId) => handleOf(backend, await executionById(await backend.store(), executionId)),
    async *rejects(executionId) {
      const store = await backend.store();
      yield* rejectsOf(store, await executionById(store, executionId));
    },
  };
}
