// The terms that all parts of the driver contract for tables share.
import type { Column as DrizzleColumn } from 'drizzle-orm';
import type { ColumnKind } from './catalog.js';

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

/** A row as the database sent it. It begins with the fields that were asked for. */
export type RawRow = (string | null)[];
export type Row = Record<string, unknown>;
