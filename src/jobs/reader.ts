// The contract of a reader. docs/connectors.md explains it; `checkReader` of towpath/testing holds a reader to it.
import type { Connection } from './connection.js';
import type { JobTypes, StepContext } from './context.js';
import type { Json } from './json.js';
import type { Repeat } from './policies.js';
import type { Summary } from './result.js';

/** A source of records that can be resumed. Make one with `csvReader`, `tableReader`, `customReader` and the like. */
export interface Reader<Item, J extends JobTypes = JobTypes> {
  /** Carries types only. */
  readonly '~reads'?: (job: J) => Item;
  /** Names the function that made it, such as `csvReader`. A cursor is only ever given to the kind that wrote it. */
  readonly kind: string;
  /** @internal The paths and patterns that it was given, if it reads files. */
  readonly paths?: readonly string[] | undefined;
  /** Called whenever a worker takes the step up and after every rollback, inside a chunk's transaction. */
  open(context: ReadContext): Promise<ReadSession<Item>>;
  /**
   * Splits the input into about `count` parts that together hold each record once, in the order of reading. Called
   * once an instance. Absent if it cannot be split.
   */
  partition?(count: number, context: ReadContext): Promise<Partition[]>;
}

/** A part of a reader's input. */
export interface Partition {
  /** Stored, and given back as `ReadContext.partition`. */
  spec: Json;
  /** About how many records it holds. */
  estimate?: number;
}

/** What a reader is opened with. */
export interface ReadContext {
  /** What `ReadSession.cursor` gave at the last commit; undefined at the start. */
  cursor: Json | undefined;
  /** Undefined when the step is not split. */
  partition: Json | undefined;
  /** The step's context. Its `db` is the transaction of whichever chunk is being read. */
  step: StepContext;
  /** Tells the user something (a guess, lines passed over). Stored with the chunk; the same text is shown once. */
  note(text: string): void;
  /** @internal */
  sql: Connection;
  /** @internal One of the configuration's `sources`. `hasServed` says that the step has read it before. */
  source?: (name: string, hasServed: boolean) => Promise<SourceAccess>;
  /** @internal Present while the input is being split, in a transaction that can only read. */
  splitting?: {
    /** Whether the step relies on the order of the parts. A reader that cannot keep it gives one part. */
    inOrder: boolean;
  };
  /** @internal Absent while the input is being split. */
  repeat?: Repeat;
}

/** @internal Another database. `db` and `sql` serve only within `reading`, which is a transaction that cannot write. */
export interface SourceAccess {
  db: StepContext['db'];
  sql: Connection;
  reading: <T>(work: () => Promise<T>) => Promise<T>;
}

/** A reader, open at a cursor. It serves chunk after chunk, until one is rolled back. */
export interface ReadSession<Item> {
  /**
   * The next records: at most `max`, bad ones included, and fewer where they would hold much more than a megabyte.
   * Undefined at the end. A throw concerns the input as a whole, and is never skipped.
   */
  read(max: number): Promise<Batch<Item> | undefined>;
  /** Where to go on after the last batch. It is stored with every chunk, so keep it small. */
  cursor(): Json;
  /** About how many records are left, if that is known. */
  remaining?(): number | undefined;
  /** Releases what it holds. Also called after a failure. */
  close(): Promise<void>;
  /** @internal Takes back the last batch from this index on, for a reader that is slow to read one record at a time. */
  unread?(from: number): void;
  /** @internal Called when a chunk has been written, before `cursor`, for a reader whose input the writes may have changed. */
  settle?(): Promise<void>;
  /** @internal What it has to add to the step's result, for its whole partition so far. */
  summary?(): Summary;
  /** @internal About how many milliseconds a new session would lose, beyond the time to open it. */
  reopeningCost?(): number;
}

/** Some records in a row. */
export interface Batch<Item> {
  /** May be empty, when all that was looked at has gone. */
  items: (Item | Unreadable)[];
  /** Outlives `items` until the chunk ends, so it should hold text or bytes rather than objects. */
  records: Records;
  /** About how much memory `records` holds. */
  bytes: number;
  /** @internal How many of the records each item stands for, if not one. */
  spans?: number[];
}

/** Stands in a batch for a record that could not be parsed or mapped. The step's policies judge the error. */
export class Unreadable {
  constructor(readonly error: unknown) {}

  /** @internal In an item of several records: the error of each one that is at fault, by its place among them. */
  faults?: ReadonlyMap<number, unknown>;
}

/** The records of a batch as they were read, by their index in it. Consulted only when needed. */
export interface Records {
  /** What a reject keeps of the record. */
  describe(index: number): RecordOrigin;
  /** Equal on every reading of this record in this step, and different for any other, a corrected line included. */
  identity(index: number): string;
  /** @internal Says that they will not be consulted again. */
  release?(): void;
}

/** A record, for the audit trail. */
export interface RecordOrigin {
  /** For people: `products.csv line 5`, or `accounts (id = 7)`. */
  position: string;
  /** The record as it was read, without its line end. */
  text: string;
  /** Where it begins in its file, counted from 1. */
  line?: number;
  /** The header line that `text` stands under, as it was read. */
  header?: string;
}
