// What a driver gives for users' tables. test/databases/tables/conformance.test.ts holds every driver to it.
import type { SQL, Table } from 'drizzle-orm';
import type { Connection } from '../../jobs/connection.js';
import type { StepContext } from '../../jobs/context.js';
import type { WriteContext, WriteSession } from '../../jobs/writer.js';
import type { Catalog } from './catalog.js';
import type { Query, QueryOptions } from './query-contract.js';
import type { Staging } from './staging-contract.js';
import type { Field, InsertOptions, Key, KeyRange, Place, RawRow, Relation, Row } from './terms.js';

export type * from './terms.js';

/** Each method is given only connections of this driver, and only the relations and fields that it has made. */
export interface TableDriver {
  /**
   * Finds a Drizzle table in the database. Throws if it is of another dialect, or it or one of its columns is missing,
   * or if it is to be written or locked, and no rollback would reach it.
   */
  inspect(table: Table, context: Inspecting, use: 'read' | 'write'): Promise<Relation>;
  /** The queries by which `tableReader` pages, resumes and splits. */
  scan(relation: Relation, options: ScanOptions, sql: Connection): Scan;
  /** The same for `queryReader`. */
  query(options: QueryOptions, context: Inspecting): Promise<Query>;
  /** Stores what `db.insert` would. Refuses bad rows in their order, and leaves nothing of them behind. */
  openWriter(relation: Relation, options: InsertOptions, context: WriteContext): WriteSession<unknown>;
  /** Updates by key. Throws a `ConcurrencyConflictError` if a row is gone or has another version. */
  openUpdater(relation: Relation, version: Field | undefined, context: WriteContext): WriteSession<unknown>;
  catalog: Catalog;
  staging: Staging;
}

export interface Inspecting<Sql extends Connection = Connection> {
  sql: Sql;
  step: StepContext;
  note(text: string): void;
}

/** The rows that a reader has yet to read. */
export type Remainder = {
  range: KeyRange;
  /** The furthest value of the first sort column, when the step began. */
  limit: string | null;
  /** The last row read; absent before the first. */
  place?: Place;
};

/** A column to sort by. NULL goes where the database puts it. */
export interface Sort<F extends Field = Field> {
  field: F;
  descending: boolean;
}

export interface ScanOptions<F extends Field = Field> {
  where: SQL | undefined;
  /** Holds all of the key, so no two rows tie. */
  order: Sort<F>[];
  /** Hands Drizzle's columns the database's own text, unparsed, with times in UTC. */
  asText: boolean;
}

export interface Page {
  rows: RawRow[];
  keyOf(raw: RawRow): Key;
  placeOf(raw: RawRow): Place;
  /** The object that `db.select()` gives. */
  itemOf: (raw: RawRow) => Row;
}

/** Queries on the rows that match a reader's `where`. */
export interface Scan {
  /** Throws if the connection's history may hide rows. */
  assertAllVisible(): Promise<void>;
  /** The first `limit` rows, or fewer where they hold more than a megabyte. Undefined if none is left. */
  page(fields: readonly Field[], remainder: Remainder, limit: number): Promise<Page | undefined>;
  /** The chunk is ending. Waits for whatever `page` has left running. */
  settle?(): Promise<void>;
  /** Locks those of these rows that still match, and gives them as they are then, in any order. */
  lock(fields: readonly Field[], keys: readonly Key[]): Promise<Page>;
  /** Those of these keys whose rows match now, and are within `remainder` if that is given. */
  stillMatching(keys: readonly Key[], remainder?: Remainder): Promise<Key[]>;
  /** Begins one query for all rows, which lasts no longer than the transaction. The function gives the next few. */
  snapshot(): Promise<(limit: number) => Promise<Page | undefined>>;
  /** The greatest key in the table, whether its row matches or not. */
  lastKey(): Promise<Key | null>;
  /** The value of the first sort column that comes last, NULL aside. */
  lastValue(range: KeyRange): Promise<string | null>;
  /** A key that is NULL or that two rows share. Paging by it would pass over rows. */
  unsoundKey(): Promise<RawRow | undefined>;
  count(range: KeyRange): Promise<number>;
  /** Exact where that is cheap, and otherwise a guess. */
  estimate(range: KeyRange): Promise<number>;
  /** Every `step`th key, in order. */
  everyNthKey(range: KeyRange, step: number): Promise<Key[]>;
}
