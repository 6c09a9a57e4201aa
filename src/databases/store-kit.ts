// What the store's queries need beyond the builder methods that all of Drizzle's dialects share. Drizzle has no types
// that span them, so the store is checked against Postgres's, and another driver casts to those.
import type { IsIdentity, NotNull, SQL, SQLWrapper } from 'drizzle-orm';
import type { NodePgDatabase } from 'drizzle-orm/node-postgres';
import type * as Core from 'drizzle-orm/pg-core';
import type { SelectResultFields } from 'drizzle-orm/query-builders/select.types';

export type StoreDb = NodePgDatabase;

/** The audit tables may live in another database than the checkpoints, so each part has its own versions. */
export type Part = 'audit' | 'checkpoints';

/** A part that is absent has no tables yet. */
export type Versions = Partial<Record<Part, number>>;

export interface Migrations {
  latest(part: Part): number;
  /** A script that brings these parts up to date, whatever versions the database has. */
  script(schema: string, parts: Part[]): string;
}

type Text = Core.PgTextBuilderInitial<string, [string, ...string[]]>;
type Count = Core.PgBigInt53BuilderInitial<string>;

export interface ColumnKit {
  /** Makes the tables of a schema, or with that prefix. */
  tablesIn(schema: string): Core.PgTableFn<string>;
  /** Short text in a key, compared byte for byte. */
  name: (name: string) => Text;
  text: (name: string) => Text;
  uuid: (name: string) => Core.PgUUIDBuilderInitial<string>;
  boolean: (name: string) => Core.PgBooleanBuilderInitial<string>;
  integer: (name: string) => Core.PgIntegerBuilderInitial<string>;
  bigint: (name: string) => Count;
  /** Numbers its rows. */
  identity: (name: string) => IsIdentity<NotNull<Count>, 'always'>;
  /** Kept as it was written, in its order and with every digit. */
  json: (name: string) => Core.PgJsonBuilderInitial<string>;
  moment: (name: string) => Core.PgTimestampBuilderInitial<string>;
}

/** A statement with placeholders, built once. Gives the number of rows that it matched. */
export type Prepared = (values: Record<string, unknown>) => Promise<number>;

type Changes<Table extends Core.PgTable> = Core.PgUpdateSetSource<Table>;
type Row<Table extends Core.PgTable> = Core.PgInsertValue<Table>;

export interface StoreKit {
  readonly columns: ColumnKit;

  /** When the transaction began. All times are the server's, so that workers agree. */
  readonly now: SQL;
  /** The time at which it is evaluated. */
  readonly clock: SQL;
  /** The later of two times, NULL aside. */
  later(first: SQLWrapper, second: SQLWrapper): SQL;
  plusSeconds(time: SQLWrapper, seconds: number): SQL;
  secondsBetween(from: SQLWrapper, to: SQLWrapper): SQL<number>;
  /** A time as text, with the microseconds that a Date would drop, and the way back. */
  exactText(time: SQLWrapper): SQL<string>;
  fromExactText(text: string): SQL;
  /** A member of a JSON object, as text. */
  jsonText(column: Core.PgColumn, key: string): SQL;
  /** Holds for the rows that sort after `values` by these columns, in a form that an index can serve. */
  follows(columns: Core.PgColumn[], values: unknown[]): SQL;

  /** How many rows an update or delete matched, whether or not their values changed. */
  matched(result: unknown): number;
  /** Runs a select, and keeps others from changing its rows until the transaction ends. */
  lockRows<Query extends Core.PgSelect>(query: Query, strength: 'share' | 'update'): Promise<Awaited<Query>>;
  /** Says whether it inserted the row. */
  insertIfAbsent<Table extends Core.PgTable>(db: StoreDb, table: Table, row: Row<Table>): Promise<boolean>;
  /** The same for any number of rows, which all give plain values for the same columns. */
  insertAllAbsent<Table extends Core.PgTable>(db: StoreDb, table: Table, rows: Table['$inferInsert'][]): Promise<void>;
  /** Inserts the row, or else changes the one with its `key`, which stays locked either way. */
  upsert<Table extends Core.PgTable>(
    db: StoreDb,
    table: Table,
    write: { row: Row<Table>; key: Core.PgColumn; set: Changes<Table> },
  ): Promise<void>;
  /** Gives `fields` of the rows as it left them. Needs a transaction, and a `where` that they still meet. */
  updateReturning<Table extends Core.PgTable, Fields extends Core.SelectedFieldsFlat>(
    db: StoreDb,
    table: Table,
    write: { set: Changes<Table>; where: SQL | undefined; fields: Fields },
  ): Promise<SelectResultFields<Fields>[]>;
  /** Deletes up to `limit` of the rows, and says how many. */
  deleteSome(db: StoreDb, table: Core.PgTable, where: SQL, limit: number): Promise<number>;
  /** The update that every chunk makes, after an insert if one is given. The fewer round trips, the better. */
  prepareUpdate<Table extends Core.PgTable, Other extends Core.PgTable>(
    db: StoreDb,
    update: { table: Table; set: Changes<Table>; where: SQL | undefined },
    insert?: { table: Other; row: Row<Other> },
  ): Prepared;
}
