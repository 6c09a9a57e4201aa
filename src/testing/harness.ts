import type { Backend, TemporalAccess } from '../client/backend.js';
import { createRunner } from '../client/runner.js';
import { startExecution } from '../client/start.js';
import { waitForResult } from '../client/wait.js';
import { wholeNumber } from '../jobs/checks.js';
import type { Config } from '../jobs/config.js';
import { toMilliseconds } from '../jobs/duration.js';
import type { AnyJob, JobDefinition } from '../jobs/job.js';
import type { Reject } from '../jobs/listeners.js';
import { loggerFrom, withFields } from '../jobs/log.js';
import type { Params } from '../jobs/params.js';
import { executionOptions } from '../jobs/run-options.js';
import type { Store } from '../store/store.js';
import { historyToJson } from './history-json.js';
import { instrument, writingSteps } from './instrument.js';
import type { TestRun, TestRunOptions } from './test-run.js';
import type { Written } from './written.js';

/** What a run and its resumes share. */
export interface Subject {
  job: JobDefinition;
  params: Params;
  written: Written;
  /** The steps to report on, which leaves out stand-ins. */
  steps: string[];
}

/** Runs jobs on one worker, which knows each only as, and for as long as, a test runs it. */
export class Harness {
  readonly backend: Backend;
  private readonly jobs: AnyJob[] = [];
  private current: { options: TestRunOptions; logs: TestRun['logs'] } | undefined;
  private turn: Promise<unknown> = Promise.resolve();

  /** The backend is made here, not by `createBackend`, so that no variable of the environment can redirect it. */
  constructor(config: Config, store: Store, temporal: TemporalAccess, closed: AbortSignal) {
    const logger = loggerFrom((level, message, fields) => this.current?.logs.push({ level, message, fields }));
    const { heartbeatTimeout } = config;
    this.backend = {
      config: {
        ...config,
        jobs: this.jobs,
        services: (context) => this.current?.options.services ?? config.services?.(context),
      },
      log: withFields(logger, {}),
      heartbeatTimeout: heartbeatTimeout ? toMilliseconds(heartbeatTimeout, 'heartbeatTimeout', 1000) : undefined,
      closed,
      store: () => Promise.resolve(store),
      temporal: () => Promise.resolve(temporal),
      close: () => Promise.resolve(),
    };
  }

  /** Runs take turns, so that each has its own services and log. Without `instanceId` it begins a new instance. */
  run(subject: Subject, options: TestRunOptions, instanceId?: string): Promise<TestRun> {
    const run = this.turn.then(() => this.execute(subject, options, instanceId));
    this.turn = run.catch(() => undefined);
    return run;
  }

  private async execute(subject: Subject, options: TestRunOptions, instanceId?: string): Promise<TestRun> {
    const { backend } = this;
    const { chunkSize, maxSkips, failAfter } = options;
    backend.closed.throwIfAborted();
    if (failAfter !== undefined) wholeNumber(failAfter, 'failAfter', 0);
    const job = instrument(subject.job, options, subject.written);
    const logs: TestRun['logs'] = [];
    this.current = { options, logs };
    this.jobs[0] = { name: job.name, definition: job };

    const execution = await startExecution(backend, job, subject.params, {
      ...executionOptions({ chunkSize, maxSkips }),
      ...(instanceId === undefined ? { again: true, fromStart: true } : { resumeOnly: instanceId }),
    });
    const result = await waitForResult(backend, execution);
    const rejects: Reject[] = [];
    for await (const reject of createRunner(backend).rejects(result.executionId)) rejects.push(reject);
    const { client } = await backend.temporal();
    return {
      ...result,
      steps: result.steps.filter(({ name }) => subject.steps.includes(name)),
      written: await subject.written.committed(writingSteps(job)),
      rejects,
      logs,
      resume: (changes) => this.run(subject, { ...options, failAfter: undefined, ...changes }, execution.instanceId),
      history: async () =>
        historyToJson(await client.workflow.getHandle(execution.workflowId, execution.runId).fetchHistory()),
    };
  }
}
