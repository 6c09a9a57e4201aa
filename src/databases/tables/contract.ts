// What a driver gives for users' tables. test/databases/tables/conformance.test.ts holds every driver to it.
import type { Column as DrizzleColumn, SQL, Table } from 'drizzle-orm';
import type { Connection } from '../../jobs/connection.js';
import type { StepContext } from '../../jobs/context.js';
import type { WriteContext, WriteSession } from '../../jobs/writer.js';
import type { Catalog, ColumnKind } from './catalog.js';
import type { Query, QueryOptions } from './query-contract.js';
import type { Staging } from './staging-contract.js';

/** Each method is given only connections of this driver, and only the relations and fields that it has made. */
export interface TableDriver {
  /** Finds a Drizzle table in the database. Throws if it is of another dialect, or it or one of its columns is missing. */
  inspect(table: Table, context: Inspecting): Promise<Relation>;
  /** What each column of a foreign key refers to, as Drizzle declares it. None for a table of another dialect. */
  referencesOf(table: Table): Reference[];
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

/** The columns are given by their `name` in Drizzle. */
export interface Reference {
  own: string;
  table: Table;
  column: string;
}

export interface Inspecting<Sql extends Connection = Connection> {
  sql: Sql;
  step: StepContext;
  note(text: string): void;
}

/** A column as Drizzle and the database know it. */
export interface Field {
  column: DrizzleColumn;
  kind: ColumnKind;
  /** Its place in `Relation.fields`. */
  index: number;
  /** Its name in an item. */
  property: string;
  /** Its name in the database. */
  name: string;
  quoted: string;
  /** Quoted, after the table's name. */
  qualified: string;
  /** An identity that the database fills even where a row gives it, unless it is told to keep that. */
  isAlwaysIdentity: boolean;
  /** The one spelling of a value that a user's query may give in several. */
  canonical?: (text: string) => string;
}

/** A table as Drizzle and the database know it. */
export interface Relation<F extends Field = Field> {
  /** As the Drizzle table names it, for people. */
  label: string;
  /** The same, for SQL. Stored in cursors. */
  quoted: string;
  /** The schema in which it was found. */
  schema: string;
  fields: F[];
  /** The primary key that Drizzle declares, or else the database's. Empty if neither has one. */
  key: F[];
  /** Whether the database guarantees that `key` is never null, and that no two rows share it. */
  keyIsUnique: boolean;
}

export interface InsertOptions<F extends Field = Field> {
  /** Undefined if a row whose key is taken is a bad record. */
  conflict: Conflict<F> | undefined;
  keepIdentity: boolean;
  /** Columns that are filled with these values, as `returning` gave them, whatever the item says. */
  parents?: { fields: F[]; valuesOf(ordinal: number): readonly string[] };
  returning?: Returning<F>;
}

/** Asks for some columns of the row that each item became, or that its conflict met. */
export interface Returning<F extends Field = Field> {
  fields: F[];
  /** Called for each item that is not refused, before `flush` ends. Undefined if no one row is known to be its own. */
  report(ordinal: number, values: RawRow | undefined): void;
}

/** What to do about a row that is already there. */
export interface Conflict<F extends Field = Field> {
  /** Empty for any unique constraint. */
  target: F[];
  /** The columns that may be overwritten. Undefined to leave the row alone. */
  set: F[] | undefined;
}

/** The values of a primary key, as text that any session of the database reads back exactly. */
export type Key = string[];

/** A row's values in the columns that it is sorted by, spelt as in a `Key`. */
export type Place = (string | null)[];

/** Keys above `after` (if any), up to and including `until`. With no `until` it is empty. */
export type KeyRange = { after: Key | null; until: Key | null };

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

/** A row as the database sent it. It begins with the fields that were asked for. */
export type RawRow = (string | null)[];
export type Row = Record<string, unknown>;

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
