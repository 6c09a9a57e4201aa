import type { Connection } from './connection.js';
import type { JobTypes, StepContext } from './context.js';
import type { Json } from './json.js';

/** A destination for records. Make one with `tableWriter`, `csvWriter`, `customWriter` and the like. */
export interface Writer<Item, J extends JobTypes = JobTypes> {
  /** Carries types only. */
  readonly '~writes'?: (item: Item, job: J) => void;
  /** Carries types only. */
  readonly '~misspelt'?: undefined;
  /** @internal The function that made it, such as `tableWriter`. */
  readonly kind: string;
  /** @internal Where its effects go: into the chunk's transaction, into a file, or somewhere that we cannot undo. */
  readonly effects: 'transaction' | 'file' | 'external';
  /** @internal Whether several partitions may write through it at once. */
  readonly splittable: boolean;
  /** @internal The chunk size when the step names none. Absent: chunks grow while time and memory allow. */
  readonly chunkSize?: number;
  /** @internal It locks rows that others use, so a dry run rolls back each chunk rather than the whole step. */
  readonly locksRows?: boolean;
  /** @internal Called at the start of every slice and after every rollback, inside a chunk's transaction. */
  open(context: WriteContext): Promise<WriteSession<Item>>;
}

/** @internal */
export interface WriteContext<Sql extends Connection = Connection> {
  /** What `WriteSession.checkpoint` gave at the last commit; undefined at the start. */
  state: Json | undefined;
  /** A hash of job, identifying parameters and step: the same for a new instance that replaces an abandoned one. */
  stepKey: string;
  /** Encode and refuse as usual, but touch no file. `finish` is not called. */
  dryRun: boolean;
  step: StepContext;
  sql: Sql;
  /** Whether this error is the fault of a record, so that the record should be found and refused. */
  isBadRecord(error: unknown): boolean;
  /** Reports that a record was left out, with nothing of it left behind. Throws once the step can skip no more. */
  refuse(ordinal: number, error: unknown): void;
  /** Tells the user something. Stored with the chunk; the same text is shown once. */
  note(text: string): void;
  /** The context for handing these records to a user's function: its idempotency key stands for just this set. */
  contextFor(ordinals: readonly number[]): StepContext;
}

/** @internal After any throw the chunk is rolled back and the session is closed, never used again. */
export interface WriteSession<Item> {
  /** Takes some items of the chunk, and may keep them until `flush`. `ordinals` numbers them within the chunk, rising. */
  write(items: Item[], ordinals: number[]): Promise<void>;
  /** Writes or refuses all that it has taken. Called at the end of a chunk, and at any time before. */
  flush(): Promise<void>;
  /** True while a COPY is open. `flush` is then called before anyone else uses the connection. */
  holdsConnection?(): boolean;
  /** About how many bytes it keeps for the current chunk. */
  heldBytes?(): number;
  /** Makes what was flushed durable, and returns the state to commit with the chunk. The commit may still fail. */
  checkpoint?(): Promise<Json>;
  /** Completes the output after the last chunk has committed. After a crash it is called again, on a new session. */
  finish?(): Promise<void>;
  /** Releases what it holds. Must not wait for the database: the connection may be gone. */
  close(): Promise<void>;
}
