import type { JobTypes, StepContext } from './context.js';
import type { Duration } from './duration.js';
import type { RecordError } from './errors.js';
import type { RetryOptions, SkipOptions, ThrottleOptions } from './policies.js';
import type { Reader } from './reader.js';
import type { ChunkStepResult } from './result.js';
import type { Provided } from './step.js';
import type { StepSettings } from './step-settings.js';
import type { Writer } from './writer.js';

/** What any step can be given. */
export interface StepFlow<J extends JobTypes> {
  /** Runs the step only if this is true. Not asked once the step has begun its work. Its `ctx.db` can only read. */
  when(condition: (context: StepContext<J>) => boolean | Promise<boolean>): this;
  /** Runs the step even after an earlier one has failed, and once more when the resumed job gets there. */
  always(): this;
  /** Runs the step again from its start in every resume, though it had completed. */
  allowStartIfComplete(): this;
  /** Fails the job rather than start this step more than `limit` times for one instance. */
  startLimit(limit: number): this;
  /**
   * Fails the step, resumably, this long after an execution began it. Code that hangs is left behind, and can commit
   * nothing more.
   */
  timeout(duration: Duration): this;
  /**
   * Settings of the database, such as `role`, `search_path` or `app.tenant`, for all that the step reads and writes. They
   * reach neither towpath's own tables nor the connection's next user. A function is called anew every few seconds.
   */
  settings(settings: StepSettings<J>): this;
}

/** A step with nothing in it yet. */
export interface StepBuilder<J extends JobTypes> extends StepFlow<J> {
  /** Makes a chunk step. A function is called anew whenever a worker takes the step up, so keep it cheap. */
  readFrom<Item>(reader: Provided<Reader<Item, J>, StepContext<J>>): FreshStep<J, Item>;
  /**
   * Makes a tasklet: one function, in one transaction that also records that it has run. What it returns (up to 64 kB
   * of JSON, dates and bigints) reaches later steps as `ctx.results`; an instance of a class is not kept.
   * With `transaction: false` each statement commits by itself, and a crash can make it run again.
   */
  execute<Result>(
    tasklet: (context: StepContext<J>) => Result,
    options?: { transaction?: boolean },
  ): TaskletStep<J, Awaited<Result>>;
  /**
   * Runs another job, with an execution of its own, and ends as that does. A stop or a resume of this job reaches it.
   * The configuration need not list it. A function that gives the parameters can only read through `ctx.db`.
   */
  runJob<Input, Results>(
    job: { readonly name: string; readonly '~input'?: Input; readonly '~results'?: Results },
    ...params: JobStepParams<NoInfer<Input>, J>
  ): JobStep<J, Results>;
}

/** Parameters may be left out only where the job needs none. */
type JobStepParams<Input, J extends JobTypes> =
  Record<never, never> extends Input
    ? [params?: Provided<Input, StepContext<J>>]
    : [params: Provided<Input, StepContext<J>>];

/** A complete step that runs a job. Later steps get that job's execution, and its own `ctx.results`. */
export interface JobStep<J extends JobTypes, Results> extends CompleteStep<{ executionId: string; results: Results }> {
  /** Starts the job only if this is true. */
  when(condition: (context: StepContext<J>) => boolean | Promise<boolean>): this;
  /** Runs it also after an earlier step has failed. */
  always(): this;
  /** Runs it from its start in every resume. */
  allowStartIfComplete(): this;
  /** Fails the job rather than start this step more often for one instance. */
  startLimit(limit: number): this;
  /** Fails the step, resumably, once it has taken this long. */
  timeout(duration: Duration): this;
}

/** A chunk step that has a reader and nothing else yet. */
export interface FreshStep<J extends JobTypes, Item> extends ReadingStep<J, Item> {
  /**
   * Makes one item, a list, of consecutive records with the same key. A group is never cut, and is written whole or
   * rejected whole. A record that could not be read has no key, so the groups that touch it are rejected with it.
   */
  groupBy(key: (item: Item) => NonNullable<unknown> | null): ReadingStep<J, [Item, ...Item[]]>;
}

/** What can be given destinations. */
export interface WritingStep<J extends JobTypes, Item, Totals extends string = never> {
  /** Adds a destination. A record reaches all of them or none. */
  writeTo(writer: Provided<Writer<Item, J>, StepContext<J>>): ChunkStep<J, Item, Totals>;
  /** `pick` gives this writer one item, a list of them, or `null`. A record of which nothing is picked is filtered. */
  writeTo<Row>(
    writer: Provided<Writer<Row, J>, StepContext<J>>,
    pick: NoInfer<(item: Item) => Row | readonly Row[] | null>,
  ): ChunkStep<J, Item, Totals>;
}

/** A chunk step that has a reader and no writer yet. */
export interface ReadingStep<J extends JobTypes, Item> extends WritingStep<J, Item> {
  writeTo: WritingStep<J, Item>['writeTo'];
  /**
   * Transforms each item; `null` filters it out. With `concurrency`, that many calls may wait at once, and the writer
   * still gets the items in order. `retry` repeats just a call that fails; otherwise a record is processed again only
   * after a rollback.
   */
  processWith<Result>(
    processor: (item: Item, context: StepContext<J>) => Result,
    options?: { concurrency?: number; retry?: RetryOptions },
  ): ReadingStep<J, Exclude<Awaited<Result>, null>>;
  /**
   * Transforms up to 1,000 items in one call, which returns a list as long: in each place an item, `null` or a
   * `RecordError`. If it throws for a bad record, it is called again with smaller parts: it must not change the items.
   */
  processBatchWith<Result>(
    processor: (items: Item[], context: StepContext<J>) => readonly Result[] | PromiseLike<readonly Result[]>,
    options?: { retry?: RetryOptions },
  ): ReadingStep<J, Exclude<Result, RecordError | null>>;
}

/** A step that can run. */
export interface CompleteStep<Result> {
  /** Carries the result type only. */
  readonly '~result': Result;
}

/** A complete chunk step. */
export interface ChunkStep<J extends JobTypes, Item = unknown, Totals extends string = never>
  extends StepFlow<J>, WritingStep<J, Item, Totals>, CompleteStep<ChunkStepResult<Totals>> {
  /** Exact decimal sums over the written items, in the step's result. `null` adds nothing. */
  totals<Name extends string>(
    totals: Record<Name, (item: Item) => string | number | bigint | { toFixed(): string } | null>,
  ): ChunkStep<J, Item, Totals | Name>;
  /** Leaves bad records out and audits them. Without it, the first bad record fails the step. */
  skip(options: SkipOptions): this;
  /** Rolls the chunk back, reads it afresh and tries again. Deadlocks and serialization failures always are. */
  retry(options: RetryOptions): this;
  /** How many records are read in each transaction, exactly. Left out, the writer decides. */
  chunkSize(size: number): this;
  /** Splits the input into partitions, and works on `lanes` of them at once, on any workers. Only files keep the order. */
  parallel(lanes: number): this;
  throttle(options: ThrottleOptions<J>): this;
}

/** A complete tasklet step. */
export interface TaskletStep<J extends JobTypes, Result> extends StepFlow<J>, CompleteStep<Result> {
  /** Rolls the tasklet back and has Temporal run it again. Without it, an error of its own fails the step at once. */
  retry(options: RetryOptions): this;
}
