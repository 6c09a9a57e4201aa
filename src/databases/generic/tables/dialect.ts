// What a driver gives this folder for users' tables.
import type { SQL, Table } from 'drizzle-orm';
import type { CasingCache } from 'drizzle-orm/casing';
import type { Catalog, Column, Description, TableName } from '../../tables/catalog.js';
import type * as contract from '../../tables/contract.js';
import type { Piece as AnyPiece } from '../../tables/pieces.js';
import type { Label } from '../../tables/stage-label.js';
import type { Speech, Sql, SqlContext, Statement, Value } from '../link.js';

export interface ColumnFacts extends Column {
  /** Its type without sizes, in the dialect's own terms. */
  type: string;
  /** Its values are compared as numbers. */
  isNumeric: boolean;
  /** Its values may be many kilobytes long. */
  isLarge: boolean;
  /** The database numbers the rows that leave it out. */
  isNumbered: boolean;
  /** What it is, if the database sorts it otherwise than it compares it. */
  unsortable?: string;
  /** What may be listed in a value of a set. */
  members?: string[];
  collation?: string | null;
}

export interface TableFacts extends TableName {
  isView: boolean;
  columns: ColumnFacts[];
  keys: Description['keys'];
  /** Whether the primary key tells apart all that a comparison of its columns does, and no more. */
  keyIsSound: boolean;
  /** The bodies of its triggers. */
  triggers: string[];
  /** Its storage engine, or the statement that made it. */
  make: string;
}

export type Cell = Value | SQL;
export type Cells = (Cell | undefined)[];

export interface Field extends contract.Field, Omit<ColumnFacts, 'isAlwaysIdentity'> {
  /** Checks a value that Drizzle has mapped, and gives what to send. Throws if the database would store another. */
  fit: (value: unknown, isFilled?: boolean) => Value;
}

export interface Relation extends contract.Relation<Field> {
  dialect: Dialect;
  casing: CasingCache;
  facts: TableFacts;
  /** For a stage: the table above whose numbers its own must lie. */
  numberedAbove?: string;
}

export type Piece = AnyPiece<Field, Cell>;
export type InsertOptions = contract.InsertOptions<Field>;

/** Sends rows, and refuses the bad ones. It may leave its last statement running, while Node prepares the next. */
export interface Loader {
  readonly busy: boolean;
  add(piece: Piece): Promise<void>;
  flush(): Promise<void>;
}

export interface ResultColumn extends Pick<ColumnFacts, 'name' | 'type' | 'isNumeric' | 'unsortable'> {
  /** A value as the dialect's client would hand it to Drizzle. Throws if it is no real one. */
  read: (text: string) => unknown;
}

/** A foreign key, with its columns in the order of those that it refers to. */
export interface Tie {
  from: TableName;
  columns: string[];
  to: TableName;
  referred: string[];
}

export interface Stages {
  /** As `Staging.outlivesStep`. */
  outlivesStep: boolean;
  /** By name, the labels of those whose names begin so. */
  find(sql: Sql, prefix: string): Promise<Map<string, Label | undefined>>;
  /** An empty table that takes the rows that this one would, but for its foreign keys and triggers. */
  createTwin(sql: Sql, relation: Relation, name: string, label: Label): Promise<void>;
  /** A table with columns `k0`, `k1`… that compare as these do. */
  createKeys(sql: Sql, key: Field[], name: string, label: Label): Promise<void>;
  drop(sql: Sql, name: string): Promise<void>;
  /** The foreign keys from and to a table. */
  tiesOf(sql: Sql, table: TableName): Promise<Tie[]>;
  /** An update of the rows of `table` from those of `stage`, which goes by the name `staged`. */
  updateFrom(table: string, stage: string, columns: string[], where: string): string;
  /** Runs a change of rows that refer to each other, and checks their foreign keys only at its end. */
  checkingAtEnd(sql: Sql, ties: Tie[], work: () => Promise<void>): Promise<void>;
}

export interface Dialect extends Speech {
  /** Such as `MySQL`. */
  title: string;
  /** The function of Drizzle's that makes its tables. */
  maker: string;
  isOwn(table: Table): boolean;
  factsOf(sql: Sql, schema: string | undefined, name: string): Promise<TableFacts | undefined>;
  /** Throws if writes to the table could not be rolled back. */
  assertWritable(sql: Sql, relation: Relation): Promise<void>;
  /** `mayRound`: whoever gives the values has checked their digits already. */
  fitting(column: ColumnFacts, mayRound: boolean): Field['fit'];
  /** As `Encoding.sendsDefaults`. */
  sendsDefaults: boolean;
  /** The value that a cell of a `RawRow` stands for. */
  fromRaw(column: Pick<ColumnFacts, 'type'>, text: string): Value;
  /** With `asText`, what a text table's item holds. */
  reading(field: Field, asText: boolean): { select: string; read: ResultColumn['read'] };
  describeQuery(sql: Sql, query: Statement): Promise<ResultColumn[]>;
  /** About how many rows a table has, if that is many. */
  guessRows(sql: Sql, table: TableName): Promise<number | undefined>;
  /** What ends a select that locks its rows. It is sent as a change. */
  forUpdate: string;
  /** What follows INSERT or UPDATE, so that a bad row is an error whatever the table says. */
  strictly?(facts: TableFacts): string;
  /** Holds if two values differ in any way, if only by case. */
  differs(first: string, second: string, column: ColumnFacts): string;
  loader(relation: Relation, options: InsertOptions, context: SqlContext): Loader;
  stages: Stages;
  catalog: Pick<Catalog, 'labelOf' | 'tablesIn' | 'maxColumns' | 'newColumn' | 'create'> & {
    /** The schema that a bare name means. */
    currentSchema(sql: Sql): Promise<string>;
    /** Makes a Drizzle table of custom columns, for `Catalog.textTable`. */
    table(table: TableName, columns: TextColumn[], key: string[]): Table;
  };
}

export interface TextColumn {
  property: string;
  name: string;
  type: { dataType(): string; toDriver?: (text: string) => unknown };
}
