// The part of the driver contract for tables that are known only by name, as in an import or export.
import type { Table } from 'drizzle-orm';
import type { Connection } from '../../jobs/connection.js';
import type { StepContext } from '../../jobs/context.js';
import type { WriteContext } from '../../jobs/writer.js';

export interface Catalog {
  /** What a user's text means: a table of just that name, or else what it means in SQL, which need not exist. */
  resolve(sql: Connection, typed: string): Promise<TableName>;
  /** For people. */
  labelOf(name: TableName): string;
  /** Undefined if there is no such table or view. */
  describe(sql: Connection, name: TableName): Promise<Description | undefined>;
  /** The names of a schema's tables. Undefined if there is no such schema. */
  tablesIn(sql: Connection, schema: string): Promise<string[] | undefined>;
  maxColumns: number;
  /** A column of the type that holds every value of this kind, for `create`. */
  newColumn(name: string, kind: NewColumnKind, digits?: Digits): Column;
  /** Does nothing if the table is there. Gives the table to write to, which may be another: a dry run must leave none. */
  create(context: WriteContext, table: Description, primaryKey: readonly Column[]): Promise<Description>;
  /** Has the database number new rows above this column's greatest value. Logs a warning if it may not. */
  advanceSequence(step: StepContext, table: Description, column: Column): Promise<void>;
  /** A Drizzle table whose items are `TextRow`s, so that no value passes through a float. */
  textTable(table: Description, key?: readonly string[]): Table;
}

/** The most that a column's numbers have before and after the point. */
export type Digits = { whole: number; scale: number };

export type TableName = { schema: string; name: string };

export interface Description extends TableName {
  label: string;
  columns: Column[];
  /** Sets of columns that no two rows share, the primary key first. */
  keys: { columns: string[]; isPrimary: boolean; cannotPage?: boolean }[];
  /** Rows of tables that inherit from it are not bound by its keys. */
  hasHeirs?: boolean;
}

/** An `integer` always fits a JavaScript number. An `instant` is a timestamp that has a zone. */
export type ColumnKind =
  | ('text' | 'boolean' | 'bytes' | 'json' | 'array' | 'other')
  | ('integer' | 'bigint' | 'decimal' | 'money' | 'float' | 'double')
  | ('date' | 'time' | 'timestamp' | 'instant');

/** `rawJson` is JSON that must be kept as it is written. */
export type NewColumnKind =
  | Extract<ColumnKind, 'text' | 'boolean' | 'bigint' | 'decimal' | 'date' | 'timestamp' | 'instant' | 'json'>
  | ('double' | 'bytes' | 'rawJson');

export interface Column extends Values {
  name: string;
  /** As in SQL. */
  declared: string;
  notNull?: boolean;
  hasDefault?: boolean;
  isGenerated?: boolean;
  isAlwaysIdentity?: boolean;
  /** The header that it was made for, where its name does not tell. `create` keeps it, and `describe` gives it back. */
  header?: string | undefined;
  /** Names what numbers its new rows, if that has to be told of the values that were given. */
  sequence?: string | null;
}

/** What a column holds, and how the database spells it. Plain text is `true`, `-1.5` or ISO 8601, in UTC. */
export interface Values {
  kind: ColumnKind;
  /** For an array, those of each element. */
  limits: Limits;
  /** The database would store a value of any other kind there too. */
  isLoose?: boolean;
  /** The values of an enum. */
  labels?: string[] | null;
  /** Absent if the database reads plain text. */
  fromPlain?: (text: string) => string;
  /** Absent if the database writes plain text. */
  toPlain?: (text: string) => string;
  array?: {
    of: ColumnKind;
    spell(elements: Elements): string;
    /** Of any depth, without the NULLs. */
    elementsOf(text: string): string[];
  };
}

export type Elements = (string | null | Elements)[];

/** Beyond these the database would round or cut a value, and say nothing. */
export interface Limits {
  characters?: number;
  bytes?: number;
  /** Decimal places. */
  scale?: number;
  /** Decimal places of a second. */
  secondDigits?: number;
  /** An interval that keeps no seconds, say. */
  dropsSmallUnits?: boolean;
}

/** A row as the database spells its values, by `propertyOf`. An absent value is left to its default. */
export type TextRow = Record<string, string | null | undefined>;

/** What a column is called in a `TextRow`. Its own name could be any text, `__proto__` included. */
export const propertyOf = (index: number): string => `c${index}`;
