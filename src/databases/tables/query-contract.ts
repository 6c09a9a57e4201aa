// The part of the driver contract for reading a user's query.
import type { SQL } from 'drizzle-orm';
import type { Key, KeyRange, RawRow } from './terms.js';

/** A query whose columns are known. Finding them out has not run it. */
export interface Query {
  /** As the database names them. Two may be the same. */
  names: string[];
  /** The values of a row, as the database's client would hand them to Drizzle. */
  valuesOf(raw: RawRow): unknown[];
  /** The query in the order of these columns, given by their places. */
  by(key: readonly number[]): KeyedQuery;
}

export interface KeyedQuery {
  /** Changes when keys of an earlier time would be read wrongly. Stored in cursors. */
  keyTypes: string[];
  keyOf(raw: RawRow): Key;
  /** Runs the query once, and cuts it into at most so many even parts. */
  survey(parts: number): Promise<Survey>;
  /** Runs the query once. The run must be closed before anything else uses the connection. */
  run(range: KeyRange): Promise<{ next(limit: number): Promise<RawRow[]>; close(): Promise<void> }>;
}

export interface Survey {
  /** A key that has a NULL, or that two rows share. */
  unsound?: RawRow;
  /** The last key of each part, and how many rows there are up to and including it. */
  ends: { key: Key; rows: number }[];
}

export interface QueryOptions {
  sql: SQL;
  /** The view that it reads, if it reads just that. */
  view?: { schema: string | undefined; name: string };
}
