import { aFunction, knownOptions, wholeNumber } from './checks.js';
import { type Duration, toMilliseconds } from './duration.js';
import { ConfigurationError } from './errors.js';
import { jobStep } from './job-step.js';
import {
  type RetryOptions,
  retryPolicy,
  type SkipOptions,
  skipPolicy,
  type ThrottleOptions,
  throttlePolicy,
} from './policies.js';
import {
  assertSplittable,
  checkRole,
  type ChunkStepDefinition,
  type JobStepDefinition,
  type Processor,
  type StepDefinition,
  type TaskletDefinition,
} from './step.js';
import { checkedSettings } from './step-settings.js';

const MAX_LANES = 200;

type Draft = Partial<
  Omit<ChunkStepDefinition, 'kind'> & Omit<TaskletDefinition, 'kind'> & Omit<JobStepDefinition, 'kind'>
>;

/** Stands behind every stage in step-stages.ts, and checks at run time what their types check. */
class Builder {
  constructor(
    private readonly where: string,
    private readonly draft: Draft,
  ) {}

  private with(change: Draft): Builder {
    return new Builder(this.where, { ...this.draft, ...change });
  }

  when(condition: Draft['when']): Builder {
    return this.with({ when: aFunction(condition, `${this.where}: when()`) });
  }

  always(): Builder {
    return this.with({ always: true });
  }

  allowStartIfComplete(): Builder {
    return this.with({ allowStartIfComplete: true });
  }

  startLimit(limit: number): Builder {
    return this.with({ startLimit: wholeNumber(limit, `${this.where}: startLimit`, 1) });
  }

  timeout(duration: Duration): Builder {
    return this.with({ timeout: toMilliseconds(duration, `${this.where}: the timeout`, 1) });
  }

  runJob(job: Draft['job'], params: Draft['params'] = {}): Builder {
    if (this.draft.params) throw new ConfigurationError(`${this.where} runs two jobs. Use a step for each.`);
    return this.with({ job, params });
  }

  settings(settings: Draft['settings']): Builder {
    if (this.draft.settings)
      throw new ConfigurationError(`${this.where} calls settings() twice. Give them all in one.`);
    if (typeof settings !== 'function') checkedSettings(settings, this.where);
    return this.with({ settings });
  }

  readFrom(reader: Draft['reader']): Builder {
    if (this.draft.reader) throw new ConfigurationError(`${this.where} has two readers. Use a step for each.`);
    return this.with({ reader: typeof reader === 'function' ? reader : checkRole(reader, 'reader', this.where) });
  }

  processWith(process: Processor['process'], options: { concurrency?: number } = {}): Builder {
    knownOptions(options, ['concurrency'], `${this.where}: processWith()`);
    const processor = {
      process: aFunction(process, `${this.where}: processWith()`),
      concurrency: wholeNumber(options.concurrency ?? 1, `${this.where}: concurrency`, 1, 1000),
    };
    return this.with({ processors: [...(this.draft.processors ?? []), processor] });
  }

  writeTo(writer: Draft['writer']): Builder {
    if (this.draft.writer)
      throw new ConfigurationError(`${this.where} has two writers. Use one customWriter for both.`);
    return this.with({ writer: typeof writer === 'function' ? writer : checkRole(writer, 'writer', this.where) });
  }

  execute(tasklet: Draft['tasklet'], options: { transaction?: boolean } = {}): Builder {
    knownOptions(options, ['transaction'], `${this.where}: execute()`);
    return this.with({ tasklet: aFunction(tasklet, `${this.where}: execute()`), transaction: options.transaction });
  }

  skip(options: SkipOptions): Builder {
    return this.with({ skip: skipPolicy(options, this.where) });
  }

  retry(options: RetryOptions): Builder {
    return this.with({ retry: retryPolicy(options, this.where) });
  }

  chunkSize(size: number): Builder {
    return this.with({ chunkSize: wholeNumber(size, `${this.where}: the chunk size`, 1) });
  }

  parallel(lanes: number): Builder {
    return this.with({ lanes: wholeNumber(lanes, `${this.where}: the number of lanes`, 1, MAX_LANES) });
  }

  throttle(options: ThrottleOptions): Builder {
    return this.with({
      throttle: { checkEvery: 1000, ...this.draft.throttle, ...throttlePolicy(options, this.where) },
    });
  }

  finish(name: string): StepDefinition {
    if ('job' in this.draft) return jobStep(this.where, name, this.draft);
    const { tasklet, transaction = true, ...draft } = this.draft;
    const { reader, writer, processors = [] } = draft;
    if (tasklet) {
      if (reader ?? writer ?? draft.processors ?? draft.skip ?? draft.chunkSize ?? draft.lanes ?? draft.throttle) {
        throw new ConfigurationError(`${this.where} is a tasklet, so it has no records to read, skip, split or write.`);
      }
      return { ...draft, kind: 'tasklet', name, tasklet, transaction };
    }
    if (!reader) throw new ConfigurationError(`${this.where} does nothing. Call readFrom() or execute().`);
    if (!writer) throw new ConfigurationError(`${this.where} has no writer. Call writeTo().`);
    if (draft.lanes !== undefined) {
      const known = <T extends object>(value: T): Exclude<T, CallableFunction> | undefined =>
        typeof value === 'function' ? undefined : (value as Exclude<T, CallableFunction>);
      assertSplittable(this.where, known(reader), known(writer));
    }
    return { ...draft, kind: 'chunk', name, reader, processors, writer };
  }
}

export function buildStep(job: string, name: string, build: (step: never) => unknown): StepDefinition {
  const where = `Step "${name}" of job "${job}"`;
  const built = aFunction(build, where)(new Builder(where, {}) as never);
  if (built instanceof Builder) return built.finish(name);
  throw new ConfigurationError(`${where} must return what it builds, as in (step) => step.execute(…).`);
}
