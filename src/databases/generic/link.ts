// A driver can be built from less than the whole contract: it gives an `Engine`, and this folder makes the rest.
import type { Config } from '../../jobs/config.js';
import type { Connection } from '../../jobs/connection.js';
import type { WriteContext } from '../../jobs/writer.js';
import type { ConnectionLostError } from '../errors.js';
import type { Settings } from '../step-connection.js';
import type { RawRow } from '../tables/terms.js';
import type { BeginOptions } from '../transaction.js';

export type Value = string | number | bigint | Uint8Array | null;

export interface Statement {
  text: string;
  /** What `Speech.bind` has put here. */
  values?: Value[];
}

export interface Answer {
  names: string[];
  rows: RawRow[];
  /** How many rows a change has matched. */
  matched: number;
}

export interface Cursor {
  /** Fewer than `limit` only at the end. */
  next(limit: number): Promise<RawRow[]>;
  close(): Promise<void>;
}

/** A connection, from when it is taken until it is released. It is asked one thing at a time. */
export interface Link {
  /** Why it is gone, if it is. */
  readonly lost: ConnectionLostError | undefined;
  /** The failure with which the database has undone the whole transaction, if it has. */
  readonly undoneBy: unknown;
  /** For a statement that only reads. */
  query(statement: Statement): Promise<Answer>;
  run(statement: Statement): Promise<Answer>;
  cursor(statement: Statement): Promise<Cursor>;
  begin(options: BeginOptions): Promise<void>;
  assertWritable(): void;
  lock(keys: bigint[]): Promise<void>;
  limitSilence(): Promise<void>;
  checkDeferred(): Promise<void>;
  /** Commits or rolls back, and leaves the connection as it was before `begin`. */
  end(keep: boolean): Promise<void>;
  /** Nothing more is run. With `discard` the connection is closed, which stops its statement and rolls back. */
  release(discard: boolean): void;
}

/** Runs `work` when the connection is free. */
export type Use<L extends Link = Link> = <T>(work: (link: L) => Promise<T>) => Promise<T>;

/** The same for one of Drizzle's statements. */
export type Send<L extends Link> = <T>(text: string, work: (link: L) => Promise<T>) => Promise<T>;

/** The chunk's transaction, as our own readers and writers see it. */
export interface Sql<L extends Link = Link> extends Connection {
  use: Use<L>;
}

export interface SqlContext<L extends Link = Link> extends WriteContext {
  sql: Sql<L>;
}

/** How a dialect writes names and values. */
export interface Speech {
  quote: (name: string) => string;
  /** The SQL that stands for a value: a literal, or a parameter that it adds to `values`. */
  bind: (value: unknown, values: Value[], isNumeric?: boolean) => string;
}

/** Watches over what one step's code does to its connections. */
export interface Guard<L extends Link> {
  /** Puts the step's settings in place. Absent if there are none. */
  apply?(link: L): Promise<void>;
  /** Takes them away again. */
  clear?(link: L): Promise<void>;
  /** Runs a user's statement inside towpath's transaction, unless it would break that. */
  vet<T>(link: L, text: string, run: () => Promise<T>): Promise<T>;
}

export interface Engine<L extends Link> {
  readonly dialect: string;
  readonly speech: Speech;
  /** From the pool. Outside a transaction, each statement commits by itself. */
  take(): Promise<L>;
  /** A connection apart from the pool, on which anything may be set. `evict` finds it by the mark. */
  connect(mark?: bigint): Promise<L>;
  /** The dialect's Drizzle. Its `transaction` is replaced. */
  drizzle(send: Send<L>, options: Config['drizzle']): object;
  /** The statements that begin a user's own transaction, for what `db.transaction()` was given. */
  beginning(modes: string): string[];
  /** Checks what `db.transaction()` was given. Gives text for `beginning`, empty if a savepoint can honour it. */
  modesFor(config: object | undefined, isShared: boolean): string;
  guard(settings: Settings): Guard<L>;
}

export async function rowsOf(sql: Pick<Sql, 'use'>, statement: Statement | string): Promise<RawRow[]> {
  return (await sql.use((link) => link.query(typeof statement === 'string' ? { text: statement } : statement))).rows;
}

/** Gives how many rows it matched. */
export async function change(sql: Pick<Sql, 'use'>, statement: Statement | string): Promise<number> {
  return (await sql.use((link) => link.run(typeof statement === 'string' ? { text: statement } : statement))).matched;
}
