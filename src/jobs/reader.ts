import type { Connection } from './connection.js';
import type { JobTypes, StepContext } from './context.js';
import type { Json } from './json.js';

/** A source of records that can be resumed. Make one with `csvReader`, `tableReader`, `customReader` and the like. */
export interface Reader<Item, J extends JobTypes = JobTypes> {
  /** Carries types only. */
  readonly '~reads'?: (job: J) => Item;
  /** @internal The function that made it, such as `csvReader`. A cursor is only ever given to the kind that wrote it. */
  readonly kind: string;
  /** @internal Called at the start of every slice and after every rollback, inside a chunk's transaction. */
  open(context: ReadContext): Promise<ReadSession<Item>>;
  /** @internal Splits the input into about `count` parts. Called once an instance. Absent if it cannot be split. */
  partition?(count: number, context: ReadContext): Promise<Partition[]>;
}

/** @internal */
export interface Partition {
  /** Stored, and given back as `ReadContext.partition`. */
  spec: Json;
  /** About how many records it holds. */
  estimate?: number;
}

/** @internal */
export interface ReadContext<Sql extends Connection = Connection> {
  /** What `ReadSession.cursor` gave at the last commit; undefined at the start. */
  cursor: Json | undefined;
  /** Undefined when the step is not split. */
  partition: Json | undefined;
  step: StepContext;
  sql: Sql;
  /** Tells the user something (a guess, lines passed over). Stored with the chunk; the same text is shown once. */
  note(text: string): void;
}

/** @internal */
export interface ReadSession<Item> {
  /**
   * The next records: at most `max`, bad ones included, and fewer where they would hold much more than a megabyte.
   * Undefined at the end. A throw concerns the input as a whole, and is never skipped.
   */
  read(max: number): Promise<Batch<Item> | undefined>;
  /** Called when a chunk has been written, before `cursor`, for a reader whose input the writes may have changed. */
  settle?(): Promise<void>;
  /** Where to go on after the last batch. */
  cursor(): Json;
  /** About how many records are left, if that is known. */
  remaining?(): number | undefined;
  close(): Promise<void>;
}

/** @internal */
export interface Batch<Item> {
  /** May be empty, when all that was looked at has gone. */
  items: (Item | Unreadable)[];
  /** Outlives `items` until the chunk ends, so it should hold text or bytes rather than objects. */
  records: Records;
  /** About how much memory `records` holds. */
  bytes: number;
}

/** @internal Stands in a batch for a record that could not be parsed or mapped. The step's policies judge the error. */
export class Unreadable {
  constructor(readonly error: unknown) {}
}

/** @internal The records of a batch as they were read, by their index in it. Consulted only when needed. */
export interface Records {
  describe(index: number): RecordOrigin;
  /** Equal on every reading of this record in this step, and different for any other, a corrected line included. */
  identity(index: number): string;
}

/** @internal */
export interface RecordOrigin {
  /** For people: `products.csv line 5`, or `accounts (id = 7)`. */
  position: string;
  /** The record as it was read, without its line end. */
  text: string;
  line?: number;
  /** The header line that `text` stands under, as it was read. */
  header?: string;
}
