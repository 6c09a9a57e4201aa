// What passes between towpath and the process that holds a connection for it.
import type { Value } from '../../generic/link.js';

export interface Query {
  text: string;
  values: Value[] | Record<string, Value>;
}

export interface Opening {
  /** Where better-sqlite3 is. */
  peer: string;
  path: string;
  /** `look` changes nothing, and takes a missing file for an empty one. */
  use: 'write' | 'read' | 'look';
}

export interface Outcome {
  names: string[];
  rows: unknown[][];
  changes: number;
  lastInsertRowid: number | bigint;
}

export interface Refusal {
  code: string | undefined;
  message: string;
}

/** Rows that take the same statement, with their values in one list. */
export interface Run {
  text: string;
  count: number;
  values: Value[];
  /** A statement that has the same effect for `count` rows at once, and none if it fails. */
  several?: { text: string; count: number } | undefined;
}

/** By the rows' places, over all runs. */
export interface Inserted {
  refused: [at: number, refusal: Refusal][];
  returned: ((string | null)[] | undefined)[];
}

/** `raw` asks for the text of a `RawRow`. `guarded` gives each row a savepoint. */
export interface Requests {
  open(opening: Opening): void;
  run(query: Query, raw: boolean): Outcome;
  columnsOf(text: string): string[];
  openCursor(query: Query): void;
  next(limit: number): (string | null)[][];
  closeCursor(): void;
  insert(runs: Run[], guarded: boolean): Inserted;
  checkDeferred(): void;
}

export interface Request {
  name: keyof Requests;
  args: unknown[];
  /** How many milliseconds to wait for another process's lock. */
  patience: number;
}

export interface Reply {
  result?: unknown;
  refusal?: Refusal;
  inTransaction: boolean;
}

export const refusalOf = (error: unknown): Refusal => ({
  code: (error as { code?: string }).code,
  message: (error as Error).message,
});
