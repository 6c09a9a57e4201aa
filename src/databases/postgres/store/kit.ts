import { getTableColumns, sql } from 'drizzle-orm';
import { bigint, boolean, integer, json, PgSchema, text, timestamp, uuid } from 'drizzle-orm/pg-core';
import type { QueryResult } from 'pg';
import type { StoreKit } from '../../store-kit.js';

const matched = (result: unknown): number => (result as QueryResult).rowCount ?? 0;
const list = (parts: unknown[]): ReturnType<typeof sql> =>
  sql.join(
    parts.map((part) => sql`${part}`),
    sql`, `,
  );

export const kit: StoreKit = {
  columns: {
    tablesIn: (schema) => new PgSchema(schema).table,
    name: (name) => text(name),
    text: (name) => text(name),
    uuid: (name) => uuid(name),
    boolean: (name) => boolean(name),
    integer: (name) => integer(name),
    bigint: (name) => bigint(name, { mode: 'number' }),
    identity: (name) => bigint(name, { mode: 'number' }).notNull().generatedAlwaysAsIdentity(),
    json: (name) => json(name),
    moment: (name) => timestamp(name, { withTimezone: true }),
  },

  now: sql`now()`,
  clock: sql`clock_timestamp()`,
  later: (first, second) => sql`greatest(${first}, ${second})`,
  plusSeconds: (time, seconds) => sql`(${time} + make_interval(secs => ${seconds}))`,
  secondsBetween: (from, to) => sql`extract(epoch from ${to} - ${from})`.mapWith(Number),
  exactText: (time) => sql<string>`to_json(${time}) #>> '{}'`,
  fromExactText: (time) => sql`${time}::timestamptz`,
  jsonText: (column, key) => sql`${column} ->> ${key}::text`,
  follows: (columns, values) => sql`(${list(columns)}) > (${list(values)})`,

  matched,
  lockRows: (query, strength) => query.for(strength).execute() as Promise<Awaited<typeof query>>,
  insertIfAbsent: async (db, table, row) => matched(await db.insert(table).values(row).onConflictDoNothing()) > 0,

  // An array a column: a list of rows would be slow, and would overflow the limit on parameters.
  async insertAllAbsent(db, table, rows: Record<string, unknown>[]) {
    if (!rows[0]) return;
    const columns = Object.entries(getTableColumns(table)).filter(([property]) => property in rows[0]!);
    const arrays = columns.map(([property, column]) => {
      const values = rows.map((row) => (row[property] == null ? null : column.mapToDriverValue(row[property])));
      return sql`${sql.param(values)}::${sql.raw(column.getSQLType())}[]`;
    });
    const names = columns.map(([, column]) => sql.identifier(column.name));
    await db.execute(
      sql`insert into ${table} (${list(names)}) select * from unnest(${list(arrays)}) on conflict do nothing`,
    );
  },

  async upsert(db, table, { row, key, set }) {
    await db.insert(table).values(row).onConflictDoUpdate({ target: key, set });
  },

  updateReturning: async (db, table, { set, where, fields }) =>
    (await db.update(table).set(set).where(where).returning(fields)) as never,

  async deleteSome(db, table, where, limit) {
    return matched(
      await db.delete(table).where(sql`ctid = any(array(select ctid from ${table} where ${where} limit ${limit}))`),
    );
  },

  prepareUpdate(db, { table, set, where }, insert) {
    const start = insert ? db.with(db.$with('inserted').as(db.insert(insert.table).values(insert.row))) : db;
    // Unnamed, which suits PgBouncer.
    const statement = start.update(table).set(set).where(where).prepare('');
    return async (values) => matched(await statement.execute(values));
  },
};
