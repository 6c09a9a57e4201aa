import { findJob, knownJob } from '../jobs/config.js';
import type { Logger, RunContext } from '../jobs/context.js';
import { NotFoundError } from '../jobs/errors.js';
import type { JobDefinition } from '../jobs/job.js';
import { fromJson } from '../jobs/json.js';
import { listenerList, type Listeners } from '../jobs/listeners.js';
import { withFields } from '../jobs/log.js';
import type { Params } from '../jobs/params.js';
import type { StepDefinition } from '../jobs/step.js';
import { stepResults } from '../store/checkpoints.js';
import type { Execution } from '../store/executions.js';
import { keptLastCompleted } from '../store/last-completed.js';
import type { Boxed } from '../store/tables.js';
import type { Dependencies } from './dependencies.js';

/** One execution on one worker: its definition, its services and its listeners. */
export class ActiveRun {
  readonly log: Logger;
  readonly params: Params;
  private services: Promise<unknown> | undefined;
  private lastCompleted: Boxed | undefined;
  private readonly disposers: (() => unknown)[] = [];

  constructor(
    readonly deps: Dependencies,
    readonly execution: Execution,
  ) {
    this.log = withFields(deps.log, { job: execution.job, executionId: String(execution.id) });
    this.params = fromJson(execution.params) as Params;
  }

  get job(): JobDefinition {
    return knownJob(this.deps.config, this.execution.job) ?? findJob(this.deps.config, this.execution.job);
  }

  step<Kind extends StepDefinition['kind']>(name: string, kind: Kind): StepDefinition & { kind: Kind } {
    const found = this.job.steps.find((step) => step.name === name && step.kind === kind);
    if (found) return found as StepDefinition & { kind: Kind };
    throw new NotFoundError(
      `On this worker, job "${this.execution.job}" has no ${kind} step "${name}". Were its steps changed while it ran?`,
    );
  }

  async context(step?: string): Promise<RunContext> {
    return this.contextWith(await (this.services ??= this.makeServices()), step);
  }

  private async contextWith(services: unknown, step: string | undefined): Promise<RunContext> {
    const { id, job, instanceId, plan } = this.execution;
    this.lastCompleted ??= plan.length > 0 ? await keptLastCompleted(this.deps.store, instanceId) : {};
    return {
      job,
      executionId: String(id),
      instanceId,
      lastCompleted: fromJson(this.lastCompleted.value) as RunContext['lastCompleted'],
      params: this.params,
      services,
      results: plan.length > 0 ? await stepResults(this.deps.store, this.execution) : {},
      log: step === undefined ? this.log : withFields(this.log, { step }),
    };
  }

  /** The listeners that have this hook, the configuration's first. */
  listeners(hook: keyof Listeners): Listeners[] {
    if (this.execution.dryRun) return [];
    const own = knownJob(this.deps.config, this.execution.job)?.listeners ?? [];
    return [...listenerList(this.deps.config.listeners, 'The configuration'), ...own].filter(
      (listener) => hook in listener,
    );
  }

  /** Calls listeners about something that has happened, and so cannot be failed by them. */
  async notify(hook: keyof Listeners, call: (listener: Listeners) => unknown): Promise<void> {
    for (const listener of this.listeners(hook)) {
      try {
        await call(listener);
      } catch (error) {
        this.log.error(`The ${hook} listener failed`, { error });
      }
    }
  }

  /** Like `notify`, with a context. An outage is thrown, so that the call is made later rather than never. */
  async tell(
    hook: keyof Listeners,
    step: string | undefined,
    call: (listener: Listeners, context: RunContext) => unknown,
  ): Promise<void> {
    if (this.listeners(hook).length === 0) return;
    // A factory that fails has failed the job, which is just what the listener is there to hear.
    const services = await (this.services ??= this.makeServices()).catch((error: unknown) => {
      this.log.error(`The ${hook} listener gets no services`, { error });
    });
    const context = await this.contextWith(services, step);
    await this.notify(hook, (listener) => call(listener, context));
  }

  async dispose(): Promise<void> {
    for (const dispose of this.disposers.splice(0).reverse()) {
      try {
        await dispose();
      } catch (error) {
        this.log.error('Disposing of a service failed', { error });
      }
    }
  }

  private async makeServices(): Promise<unknown> {
    const { job, id, dryRun } = this.execution;
    const onDispose = (dispose: () => unknown): void => void this.disposers.push(dispose);
    try {
      return await this.deps.config.services?.({
        job,
        executionId: String(id),
        params: this.params,
        dryRun,
        log: this.log,
        onDispose,
      });
    } catch (error) {
      // What it made before it failed is disposed of, and a retry calls it again.
      await this.dispose();
      this.services = undefined;
      throw error;
    }
  }
}
