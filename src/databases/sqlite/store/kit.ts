import { type SQL, sql } from 'drizzle-orm';
import * as core from 'drizzle-orm/sqlite-core';
import type { SqliteRemoteDatabase } from 'drizzle-orm/sqlite-proxy';
import type { Use } from '../../generic/link.js';
import { batchesOf, plainKit } from '../../generic/store/kit.js';
import type { ColumnKit, StoreKit } from '../../store-kit.js';
import type { SqliteLink } from '../connection/link.js';
import { drizzleOn } from '../user-db/drizzle.js';
import type { RunResult } from '../user-db/run-result.js';
import { DDL } from './ddl.js';

type Running = Pick<SqliteRemoteDatabase, 'run'>;

const moment = core.customType<{ data: Date; driverData: number | bigint }>({
  dataType: () => 'integer',
  toDriver: (date) => BigInt(date.getTime()) * 1000n,
  fromDriver: (microseconds) => new Date(Number(BigInt(microseconds) / 1000n)),
});

const columns = {
  tablesIn: (schema: string) => (table: string, own: never) => core.sqliteTable(`${schema}_${table}`, own),
  name: core.text,
  text: core.text,
  uuid: core.text,
  boolean: (name: string) => core.integer(name, { mode: 'boolean' }),
  integer: core.integer,
  bigint: core.integer,
  identity: core.integer,
  json: (name: string) => core.text(name, { mode: 'json' }),
  moment,
} satisfies Record<keyof ColumnKit, unknown> as unknown as ColumnKit;

const matched = (result: unknown): number => (result as RunResult).changes;
const now = sql.raw(`(${DDL.now})`);

export const storeDb = (use: Use<SqliteLink>): object => drizzleOn((_, work) => use(work), undefined, false);

export const kit: StoreKit = {
  ...plainKit(matched),
  columns,
  now,
  clock: now,
  later: (first, second) => sql`max(coalesce(${first}, ${second}), coalesce(${second}, ${first}))`,
  plusSeconds: (time, seconds) => sql`(${time} + ${Math.round(seconds * 1e6)})`,
  secondsBetween: (from, to) => sql`(${to} - ${from})`.mapWith((count) => Number(count) / 1e6),
  exactText: (time) => sql<string>`cast(${time} as text)`,
  fromExactText: (text) => sql`cast(${text} as integer)`,
  jsonText: (column, key): SQL => sql`cast(json_extract(${column}, ${`$.${JSON.stringify(key)}`}) as text)`,
  async lockRows(query) {
    // Whatever is run takes the write lock.
    await (query as unknown as { session: Running }).session.run(sql`select 1`);
    return query.execute() as never;
  },
  insertIfAbsent: async (db, table, row) => matched(await db.insert(table).values(row).onConflictDoNothing()) > 0,
  async insertAllAbsent(db, table, rows) {
    for (const some of batchesOf(rows, 500, 2 ** 22)) await db.insert(table).values(some).onConflictDoNothing();
  },
  upsert: async (db, table, { row, key, set }) =>
    void (await db.insert(table).values(row).onConflictDoUpdate({ target: key, set })),
  async deleteSome(db, table, where, limit) {
    return matched(
      await db.delete(table).where(sql`rowid in (select rowid from ${table} where ${where} limit ${limit})`),
    );
  },
};
