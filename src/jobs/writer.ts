// The contract of a writer. docs/connectors.md explains it; `checkWriter` of towpath/testing holds a writer to it.
import type { Connection } from './connection.js';
import type { JobTypes, StepContext } from './context.js';
import type { Json } from './json.js';
import type { Repeat } from './policies.js';
import type { Counts, Summary } from './result.js';

/** A destination for records. Make one with `tableWriter`, `csvWriter`, `customWriter` and the like. */
export interface Writer<Item, J extends JobTypes = JobTypes> {
  /** Carries types only. */
  readonly '~writes'?: (item: Item, job: J) => void;
  /** Carries types only. */
  readonly '~misspelt'?: undefined;
  /** Names the function that made it, such as `tableWriter`. A state is only ever given to the kind that wrote it. */
  readonly kind: string;
  /** Names the table or file in a step's result. Default: the kind. */
  readonly label?: string;
  /**
   * Where its effects go: into the chunk's transaction alone, into something that only `finish` makes visible, or
   * somewhere that cannot be undone.
   */
  readonly effects: 'transaction' | 'file' | 'external';
  /** Whether several partitions may write through it at once. */
  readonly splittable: boolean;
  /** The chunk size when the step names none. Absent: chunks grow while time and memory allow. */
  readonly chunkSize?: number;
  /** Called whenever a worker takes the step up and after every rollback, inside a chunk's transaction. */
  open(context: WriteContext): Promise<WriteSession<Item>>;
  /** @internal It locks rows that others use, so a dry run rolls back each chunk rather than the whole step. */
  readonly locksRows?: boolean;
  /** @internal */
  readonly table?: TableUse;
}

/** @internal What a writer does to a table, as far as that concerns the step's other destinations. */
export interface TableUse {
  name: string;
  /** `sync` inserts, and at the end changes the rows that it was not given. */
  does: 'insert' | 'update' | 'sync' | 'replace';
  /** The tables that its foreign keys lead to. */
  refersTo?: readonly string[];
  /** For each column that an earlier destination fills: which column of which table the value comes from. */
  parents?: readonly { own: string; table: string; column: string }[];
}

/** @internal How keys pass from one destination to a later one, as text that the database reads back exactly. */
export interface Link {
  /** The columns of its own table that later destinations need. */
  wanted: readonly string[];
  /** Says what those hold in the row that was stored or found, before `flush` ends. Undefined if there is none. */
  report(ordinal: number, values: readonly (string | null)[] | undefined): void;
  /** The values for `TableUse.parents`. Throws a `RecordError` unless the record has one row for each to come from. */
  parentsOf(ordinal: number): readonly string[];
}

/** What a writer is opened with. */
export interface WriteContext {
  /** What `WriteSession.checkpoint` gave at this partition's last commit; undefined at the start. */
  state: Json | undefined;
  /** A hash of job, identifying parameters and step: the same for a new instance that replaces an abandoned one. */
  stepKey: string;
  /** Counted from 1. Undefined when the step is not split. */
  partition: number | undefined;
  /** Encode and refuse as usual, but touch no file. `finish` is not called. */
  dryRun: boolean;
  /** The step's context. Its `db` is the transaction of whichever chunk is being written. */
  step: StepContext;
  /** Whether this error is the fault of a record, so that the record should be found and refused. */
  isBadRecord(error: unknown): boolean;
  /** Reports that a record was left out, with nothing of it left behind. In rising order. Throws once the step can skip no more. */
  refuse(ordinal: number, error: unknown): void;
  /** Tells the user something. Stored with the chunk; the same text is shown once. */
  note(text: string): void;
  /** The context for sending these records elsewhere: its idempotency key stands for just this set. */
  contextFor(ordinals: readonly number[]): StepContext;
  /** @internal */
  sql: Connection;
  /** @internal What the partition's last commit added to the step's result. Undefined if it has read no record yet. */
  summary: Summary | undefined;
  /** @internal Reports that there was nothing to write for a record. */
  filter(ordinal: number): void;
  /** @internal Whether a record of this chunk has turned out to be bad, or was filtered. */
  isLeftOut(ordinal: number): boolean;
  /** @internal How many records an item counts as, if this writer's refusal is what leaves it out. */
  sizeOf(ordinal: number): number;
  /** @internal */
  repeat: Repeat;
  /** @internal Present among several destinations. */
  link?: Link;
  /** @internal Whose are the tables that it keeps until the step completes, and the schema of towpath's own. */
  owner: { instanceId: string; round: number; home: string };
}

/** A writer, open at a state. After any throw the chunk is rolled back and the session is closed, never used again. */
export interface WriteSession<Item> {
  /** Takes some items of the chunk, and may keep them until `flush`. `ordinals` numbers them within the chunk, rising. */
  write(items: Item[], ordinals: number[]): Promise<void>;
  /** Writes or refuses all that it has taken. Called at the end of a chunk, and at any time before. */
  flush(): Promise<void>;
  /** Makes what was flushed durable, and returns the state to commit with the chunk. The commit may still fail. */
  checkpoint?(): Promise<Json>;
  /**
   * For a file: gives the function that keeps, or takes back, all that is written from now until it is called.
   * Savepoints nest. Without them, a file gets its records after the step's other destinations have taken them.
   */
  savepoint?(): (keep: boolean) => void;
  /** Completes the output, on one session, once all partitions have committed. After a crash it is called again. */
  finish?(step: FinishedStep): Promise<void>;
  /** Releases what it holds. Must not wait for the database: the connection may be gone. */
  close(): Promise<void>;
  /** @internal Is told its items of so many records that were skipped, whichever destination refused them. */
  skipped?(items: readonly Item[], records: number): void;
  /** @internal True while a COPY is open. `flush` is then called before anyone else uses the connection. */
  holdsConnection?(): boolean;
  /** @internal No record of the chunk before this ordinal can be refused any more. */
  settled?(): number;
  /** @internal About how many bytes it keeps for the current chunk. */
  heldBytes?(): number;
  /** @internal What it has to add to the step's result, for its whole partition so far. Asked after `checkpoint`. */
  summary?(): Summary;
}

/** A step whose every record has been committed. */
export interface FinishedStep extends Counts, Summary {
  /** What `checkpoint` last gave in each partition, in the reader's order. */
  states: (Json | undefined)[];
}
