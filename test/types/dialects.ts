// Checked by `npm run typecheck`, never run: each @ts-expect-error fails the check if its line compiles.
import { inArray } from 'drizzle-orm';
import { int, mysqlTable, varchar } from 'drizzle-orm/mysql-core';
import type { MySql2Database } from 'drizzle-orm/mysql2';
import { integer, type PgColumn, type PgTable, pgTable } from 'drizzle-orm/pg-core';
import { integer as whole, sqliteTable, text } from 'drizzle-orm/sqlite-core';
import {
  defineJob,
  type OnConflict,
  queryReader,
  tableReader,
  tableUpdater,
  tableWriter,
  type TableWriterOptions,
} from 'towpath';

const olds = mysqlTable('olds', { id: int().primaryKey(), name: varchar({ length: 9 }).notNull() });
const locals = sqliteTable('locals', { id: whole().primaryKey(), name: text().notNull(), version: whole() });
const news = pgTable('news', { id: integer().primaryKey(), count: integer().notNull() });
const job = defineJob('job');

const loading = tableReader(olds, {
  from: 'legacy',
  orderBy: olds.name,
  load: (keys, { db }) => db.select().from(olds).where(inArray(olds.id, keys)),
});
const querying = queryReader((db: MySql2Database) => db.select().from(olds), { key: 'id', from: 'legacy' });
job.step('load', (step) =>
  step.readFrom(loading).writeTo(tableWriter(locals, { onConflict: { action: 'update', target: locals.id } })),
);
job.step('query', (step) => step.readFrom(querying).writeTo(tableUpdater(locals, { version: locals.version })));
// @ts-expect-error: the rows have no count
job.step('misfit', (step) => step.readFrom(loading).writeTo(tableWriter(news)));
// @ts-expect-error: with no dialect registered, ctx.db is Postgres's
job.step('db', (step) => step.execute(({ db }) => db.insert(olds)));

// What was written for Postgres alone.
export const targetOf = ({ target }: OnConflict): PgColumn | readonly PgColumn[] | undefined => target;
export const conflictOf = ({ onConflict }: TableWriterOptions): OnConflict | string | undefined => onConflict;
export const wrapped = <Table extends PgTable>(table: Table, options: TableWriterOptions<Table>): unknown =>
  tableWriter(table, options);
