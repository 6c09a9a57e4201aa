import { aFunction, knownOptions, wholeNumber } from './checks.js';
import { checkDestinations } from './destinations/fan-out.js';
import { type Duration, toMilliseconds } from './duration.js';
import { ConfigurationError } from './errors.js';
import { jobStep } from './job-step.js';
import { isPlainObject } from './json.js';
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
  type Provided,
  type StepDefinition,
  type TaskletDefinition,
} from './step.js';
import { checkedSettings } from './step-settings.js';
import type { Totals } from './totals/totalling-writer.js';
import type { Writer } from './writer.js';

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

  groupBy(key: Draft['groupKey']): Builder {
    const { reader, groupKey, processors, destinations } = this.draft;
    if (!reader || (groupKey ?? processors ?? destinations)) {
      throw new ConfigurationError(
        `${this.where} may call groupBy() once, straight after readFrom(): a group must be known before a chunk can end.`,
      );
    }
    return this.with({ groupKey: aFunction(key, `${this.where}: groupBy()`) });
  }

  processWith(process: Processor['process'], options: { concurrency?: number; retry?: RetryOptions } = {}): Builder {
    knownOptions(options, ['concurrency', 'retry'], `${this.where}: processWith()`);
    const concurrency = wholeNumber(options.concurrency ?? 1, `${this.where}: concurrency`, 1, 1000);
    return this.withProcessor('processWith', { process, concurrency }, options.retry);
  }

  processBatchWith(process: Processor['process'], options: { retry?: RetryOptions } = {}): Builder {
    knownOptions(options, ['retry'], `${this.where}: processBatchWith()`);
    return this.withProcessor('processBatchWith', { process, concurrency: 1, isBatch: true }, options.retry);
  }

  private withProcessor(
    method: string,
    processor: Omit<Processor, 'takesContext'>,
    retry: RetryOptions | undefined,
  ): Builder {
    const where = `${this.where}: ${method}()`;
    aFunction(processor.process, where);
    const policy = retry === undefined ? undefined : retryPolicy(retry, where);
    const added = { ...processor, takesContext: processor.process.length > 1, retry: policy };
    return this.with({ processors: [...(this.draft.processors ?? []), added] });
  }

  writeTo(writer: Provided<Writer<unknown>>, pick?: (item: unknown) => unknown): Builder {
    const destination = {
      writer: typeof writer === 'function' ? writer : checkRole(writer, 'writer', this.where),
      pick: pick === undefined ? undefined : aFunction(pick, `${this.where}: the pick of writeTo()`),
    };
    return this.with({ destinations: [...(this.draft.destinations ?? []), destination] });
  }

  totals(totals: Totals): Builder {
    if (!isPlainObject(totals))
      throw new ConfigurationError(
        `${this.where}: totals() takes an object, such as { amount: (item) => item.amount }.`,
      );
    for (const [name, amount] of Object.entries(totals)) {
      aFunction(amount, `${this.where}: the total "${name}"`);
      if (Object.hasOwn(this.draft.totals ?? {}, name))
        throw new ConfigurationError(`${this.where} has two totals named "${name}". Rename one.`);
    }
    return this.with({ totals: { ...this.draft.totals, ...totals } });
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
    const { reader, destinations, processors = [] } = draft;
    if (tasklet) {
      const { skip, chunkSize, lanes, throttle, totals } = draft;
      if (reader ?? destinations ?? draft.processors ?? skip ?? chunkSize ?? lanes ?? throttle ?? totals) {
        throw new ConfigurationError(`${this.where} is a tasklet, so it has no records to read, skip, split or write.`);
      }
      return { ...draft, kind: 'tasklet', name, tasklet, transaction };
    }
    if (!reader) throw new ConfigurationError(`${this.where} does nothing. Call readFrom() or execute().`);
    if (!destinations) throw new ConfigurationError(`${this.where} has no writer. Call writeTo().`);
    const writers = destinations.map(({ writer }) => (typeof writer === 'function' ? undefined : writer));
    checkDestinations(this.where, writers);
    const known = writers.filter((writer) => writer !== undefined);
    if (draft.lanes !== undefined)
      assertSplittable(this.where, typeof reader === 'function' ? undefined : reader, known);
    return { ...draft, kind: 'chunk', name, reader, processors, destinations };
  }
}

export function buildStep(job: string, name: string, build: (step: never) => unknown): StepDefinition {
  const where = `Step "${name}" of job "${job}"`;
  const built = aFunction(build, where)(new Builder(where, {}) as never);
  if (built instanceof Builder) return built.finish(name);
  throw new ConfigurationError(`${where} must return what it builds, as in (step) => step.execute(…).`);
}
