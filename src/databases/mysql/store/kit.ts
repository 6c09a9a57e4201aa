import { getTableColumns, type SQL, sql, type Table } from 'drizzle-orm';
import * as core from 'drizzle-orm/mysql-core';
import type { MySql2Database } from 'drizzle-orm/mysql2';
import type { ResultSetHeader } from 'mysql2';
import { capped } from '../../../jobs/failure.js';
import type { Send, Use } from '../../generic/link.js';
import { batchesOf, plainKit } from '../../generic/store/kit.js';
import type { ColumnKit, StoreDb, StoreKit } from '../../store-kit.js';
import { DUPLICATE, errnoOf } from '../connection/errors.js';
import type { MysqlLink } from '../connection/link.js';
import { drizzleOn } from '../user-db/drizzle.js';

const name = core.customType<{ data: string; driverData: Buffer | string }>({
  dataType: () => 'varbinary',
  fromDriver: String,
});
const json = core.customType<{ data: unknown; driverData: string }>({
  dataType: () => 'longtext',
  toDriver: (value) => JSON.stringify(value),
  fromDriver: (text) => JSON.parse(text) as unknown,
});
const bigint = (column: string): unknown => core.bigint(column, { mode: 'number' });

const columns = {
  tablesIn: (schema: string) => (table: string, own: never) => core.mysqlTable(`${schema}_${table}`, own),
  name,
  text: core.longtext,
  uuid: core.longtext,
  boolean: core.boolean,
  integer: core.int,
  bigint,
  identity: bigint,
  json,
  moment: (column: string) => core.datetime(column, { fsp: 6 }),
} satisfies Record<keyof ColumnKit, unknown> as unknown as ColumnKit;

const matched = (result: unknown): number => (result as [ResultSetHeader])[0].affectedRows;
const into = (db: StoreDb, table: Table): ReturnType<MySql2Database['insert']> =>
  (db as unknown as MySql2Database).insert(table as core.MySqlTable);
const now = sql`utc_timestamp(6)`;

/** Drizzle for towpath's own tables. MariaDB has only the older words for a shared lock. */
export function storeDb(use: Use<MysqlLink>): object {
  const send: Send<MysqlLink> = (_, work) => use(work);
  return drizzleOn(send, undefined, false, (text) => text.replace(/ for share$/, ' lock in share mode'));
}

export function kitFor(maxPacket: number): StoreKit {
  // A character takes up to three bytes, and a row has several texts.
  const room = Math.floor(maxPacket / 8);
  return {
    ...plainKit(matched),
    columns,
    now,
    clock: now,
    later: (first, second) => sql`greatest(coalesce(${first}, ${second}), coalesce(${second}, ${first}))`,
    plusSeconds: (time, seconds) => sql`(${time} + interval ${Math.round(seconds * 1e6)} microsecond)`,
    secondsBetween: (from, to) =>
      sql`timestampdiff(microsecond, ${from}, ${to})`.mapWith((count) => Number(count) / 1e6),
    exactText: (time) => sql<string>`cast(${time} as char)`,
    fromExactText: (text) => sql`cast(${text} as datetime(6))`,
    jsonText: (column, key): SQL =>
      sql`cast(json_unquote(json_extract(${column}, ${`$.${JSON.stringify(key)}`})) as binary)`.mapWith(String),
    lockRows: (query, strength) => query.for(strength).execute() as Promise<Awaited<typeof query>>,

    // With FOUND_ROWS, no count tells an insert from a row that was left alone.
    insertIfAbsent: (db, table, row) =>
      into(db, table)
        .values(row)
        .then(
          () => true,
          (error: Error) => (errnoOf(error) === DUPLICATE ? false : Promise.reject(error)),
        ),
    async insertAllAbsent(db, table, rows) {
      const [property, column] = Object.entries(getTableColumns(table))[0]!;
      const fitted = (row: object): object =>
        Object.fromEntries(
          Object.entries(row).map(([key, value]) => [key, typeof value === 'string' ? capped(value, room) : value]),
        );
      for (const some of batchesOf(rows.map(fitted), 500, room))
        await into(db, table)
          .values(some)
          .onDuplicateKeyUpdate({ set: { [property]: sql`${column}` } });
    },
    upsert: async (db, table, { row, set }) => void (await into(db, table).values(row).onDuplicateKeyUpdate({ set })),
    deleteSome: async (db, table, where, limit) =>
      matched(await db.execute(sql`delete from ${table} where ${where} limit ${limit}`)),
  };
}
