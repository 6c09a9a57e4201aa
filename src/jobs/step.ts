import type { StepContext } from './context.js';
import type { Destination } from './destinations/outlet.js';
import { ConfigurationError } from './errors.js';
import type { GroupKey } from './groups/groups.js';
import type { RetryPolicy, SkipOptions, ThrottlePolicy } from './policies.js';
import type { Reader } from './reader.js';
import type { StepSettings } from './step-settings.js';
import type { Totals } from './totals/totalling-writer.js';
import type { Writer } from './writer.js';

/** A value, or a function from the context to one. */
export type Provided<T, Context = StepContext> = T | ((context: Context) => T | Promise<T>);

export interface Processor {
  process: (item: unknown, context: StepContext) => unknown;
  concurrency: number;
  /** Whether `process` names a second parameter. */
  takesContext: boolean;
  /** Whether it takes a list of items, and gives one. */
  isBatch?: boolean;
  /** Repeats a call that fails, and keeps the chunk. */
  retry?: RetryPolicy | undefined;
}

interface CommonDefinition {
  name: string;
  when?: (context: StepContext) => boolean | Promise<boolean>;
  always?: boolean;
  allowStartIfComplete?: boolean;
  startLimit?: number;
  retry?: RetryPolicy;
  settings?: StepSettings;
  /** In milliseconds. */
  timeout?: number;
  /** Steps that run at once have the same number. */
  split?: number;
}

export interface ChunkStepDefinition extends CommonDefinition {
  kind: 'chunk';
  reader: Provided<Reader<unknown>>;
  processors: readonly Processor[];
  destinations: readonly Destination<Provided<Writer<unknown>>>[];
  groupKey?: GroupKey;
  totals?: Totals;
  skip?: SkipOptions;
  chunkSize?: number;
  lanes?: number;
  throttle?: ThrottlePolicy;
}

export interface TaskletDefinition extends CommonDefinition {
  kind: 'tasklet';
  tasklet: (context: StepContext) => unknown;
  transaction: boolean;
}

export interface JobStepDefinition extends CommonDefinition {
  kind: 'job';
  /** A job as `defineJob` made it. `runnable` gives its definition. */
  job: { name: string };
  params: Provided<object>;
}

export type StepDefinition = ChunkStepDefinition | TaskletDefinition | JobStepDefinition;

/** Gets a step's reader or writer, and checks that it is one. */
export async function provide<T extends Reader<unknown> | Writer<unknown>>(
  provided: Provided<T>,
  context: StepContext,
  role: 'reader' | 'writer',
): Promise<T> {
  return checkRole(typeof provided === 'function' ? await provided(context) : provided, role, `Step "${context.step}"`);
}

export function checkRole<T>(value: T, role: 'reader' | 'writer', where: string): T {
  const isOurs = typeof value === 'object' && value !== null && 'open' in value;
  if (isOurs && 'effects' in value === (role === 'writer')) return value;
  const maker = role === 'reader' ? 'csvReader, tableReader or customReader' : 'tableWriter, csvWriter or customWriter';
  throw new ConfigurationError(`${where} was given no ${role}. Make one with a function such as ${maker}.`);
}

/** What is not yet known is left out. */
export function assertSplittable(where: string, reader: Reader<unknown> | undefined, writers: Writer<unknown>[]): void {
  if (reader && !reader.partition) {
    const way = reader.kind === 'customReader' ? 'Give it a partitions function, or remove' : 'Remove';
    throw new ConfigurationError(`${where} is parallel, but its ${reader.kind} cannot be split. ${way} .parallel().`);
  }
  const writer = writers.find(({ splittable }) => !splittable);
  if (writer) {
    throw new ConfigurationError(
      `${where} is parallel, but lanes cannot share its ${writer.kind}. Remove .parallel().`,
    );
  }
}
