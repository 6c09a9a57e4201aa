import { setMaxListeners } from 'node:events';
import { knownOptions } from '../jobs/checks.js';
import { type Config, defineConfig, findJob } from '../jobs/config.js';
import type { StepContext } from '../jobs/context.js';
import type { AnyJob, JobDefinition } from '../jobs/job.js';
import { parseParams } from '../jobs/params.js';
import { checkPlaces } from '../jobs/places.js';
import { prepareWorker } from '../workers/worker.js';
import { Harness } from './harness.js';
import { onlyStep } from './instrument.js';
import { quietenTemporal } from './runtime.js';
import { type Defer, startStore, startTemporal } from './servers.js';
import type { TestRun, TestRunOptions, TestStepOptions } from './test-run.js';
import { Written } from './written.js';

/** The options of `createTestEnvironment`. */
export interface TestEnvironmentOptions {
  /** Your configuration, for its jobs, services, listeners, Drizzle options and data converter, but not its servers. */
  config?: Config;
  /** A URL or pool that the jobs may write to. Default: a throwaway local Postgres. */
  database?: Config['database'];
  /** Stands in for the configuration's `sources`. */
  sources?: Config['sources'];
  /** Stands in for the configuration's `places`. */
  places?: Config['places'];
}

/** Parameters may be left out only where the job needs none. */
type Arguments<Input, Options> =
  Record<never, never> extends Input ? [params?: Input, options?: Options] : [params: Input, options?: Options];

/** The real engine, on servers of its own. Its runs take turns, and schedules do not fire in it. */
export interface TestEnvironment {
  /** Drizzle on the jobs' database, for making tables and looking at them. */
  readonly db: StepContext['db'];
  /** Runs a job to its end, as a new instance whatever ran before. A failed job is a result, not an exception. */
  run<Input>(job: AnyJob<Input>, ...rest: Arguments<NoInfer<Input>, TestRunOptions>): Promise<TestRun>;
  run(job: string, params?: Record<string, unknown>, options?: TestRunOptions): Promise<TestRun>;
  /** Like `run`, for one step alone. */
  runStep<Input>(
    job: AnyJob<Input>,
    step: string,
    ...rest: Arguments<NoInfer<Input>, TestStepOptions>
  ): Promise<TestRun>;
  runStep(job: string, step: string, params?: Record<string, unknown>, options?: TestStepOptions): Promise<TestRun>;
  /** Stops its servers. A given database keeps what the jobs wrote, and nothing of towpath's. May be called again. */
  close(): Promise<void>;
}

const RUN_OPTIONS = ['services', 'stubWriters', 'failAfter', 'chunkSize', 'maxSkips'];

async function start(
  { config = {}, places, ...databases }: TestEnvironmentOptions,
  defer: Defer,
): Promise<Omit<TestEnvironment, 'close'>> {
  const starting = [startStore(databases, config.poolSize ?? 10, defer), startTemporal(config, defer)] as const;
  // If one fails, the other must have started before it can be stopped.
  await Promise.allSettled(starting);
  const [store, temporal] = await Promise.all(starting);
  const access = store.business.forTests(store.schema);
  await access.prepareMarkers();

  const closing = new AbortController();
  // Temporal's client leaves a listener on it for each run.
  setMaxListeners(0, closing.signal);
  const harness = new Harness({ ...config, places }, store, temporal, closing.signal);
  const worker = (await prepareWorker(harness.backend))();
  defer(() => {
    closing.abort(new Error('The test environment has been closed.'));
    worker.shutdown();
    return worker.stopped;
  });

  async function run(job: JobDefinition, steps: string[], given: unknown, options: TestRunOptions): Promise<TestRun> {
    const params = await parseParams(job.name, job.params, given);
    return harness.run({ job, params, steps, written: new Written(access) }, options);
  }
  return {
    db: access.drizzle(config.drizzle),
    async run(job: AnyJob | string, params: unknown = {}, options: TestRunOptions = {}) {
      knownOptions(options, RUN_OPTIONS, 'run()');
      const definition = findJob(config, job);
      const steps = definition.steps.map(({ name }) => name);
      return run(definition, steps, params, options);
    },
    async runStep(job: AnyJob | string, step: string, params: unknown = {}, options: TestStepOptions = {}) {
      knownOptions(options, [...RUN_OPTIONS, 'items', 'results'], 'runStep()');
      return run(onlyStep(findJob(config, job), step, options), [step], params, options);
    },
  };
}

/**
 * Starts Temporal's test server, a database and a worker, which takes some seconds: make one for a file of tests, and
 * `close` it. It never touches the servers that the environment or the configuration name.
 */
export async function createTestEnvironment(options: TestEnvironmentOptions = {}): Promise<TestEnvironment> {
  knownOptions(options, ['config', 'database', 'sources', 'places'], 'createTestEnvironment()');
  defineConfig(options.config ?? {});
  checkPlaces(options.places ?? {}, 'createTestEnvironment()');
  quietenTemporal();
  const undoers: (() => Promise<unknown>)[] = [];
  const undoAll = async (): Promise<void> => {
    const errors: unknown[] = [];
    for (const undo of undoers.reverse()) await undo().catch((error: unknown) => errors.push(error));
    if (errors.length > 0) throw errors[0];
  };
  let closed: Promise<void> | undefined;
  try {
    return { ...(await start(options, (undo) => undoers.push(undo))), close: () => (closed ??= undoAll()) };
  } catch (error) {
    await undoAll().catch(() => undefined);
    throw error;
  }
}
