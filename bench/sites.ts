// The databases that a group of cases can run on.
import { createHash } from 'node:crypto';
import { rmSync } from 'node:fs';
import Sqlite from 'better-sqlite3';
import mysql from 'mysql2/promise';
import pg from 'pg';
import { dataPath } from './data.js';
import { BESIDE, COLUMNS, type TableName } from './tables.js';

export interface Site {
  /** What leads a contender to it. */
  env: NodeJS.ProcessEnv;
  run(statement: string): Promise<unknown>;
  /** Each contender starts with an empty table, and no dirty pages left by the one before. */
  empty(table: TableName): Promise<void>;
  /** `upperCases` does to the names what a contender that cannot transform has left undone. */
  checksum(table: TableName, upperCases?: boolean): Promise<string>;
  close(): Promise<unknown>;
}

function envOf(database: string, jdbc: (url: URL) => string): NodeJS.ProcessEnv {
  const url = new URL(database);
  return {
    DATABASE_URL: database,
    JDBC_URL: jdbc(url),
    JDBC_USER: url.username,
    JDBC_PASSWORD: decodeURIComponent(url.password),
  };
}

export async function postgresSite(database: string): Promise<Site> {
  const db = new pg.Client(database);
  await db.connect();
  return {
    env: envOf(database, ({ host, pathname }) => `jdbc:postgresql://${host}${pathname}?reWriteBatchedInserts=true`),
    run: (statement) => db.query(statement),
    async empty(table) {
      await db.query('drop table if exists products, wide, cells, lines, orders, customers, categories');
      await db.query(`${BESIDE[table] ?? ''}; create table ${table} (${COLUMNS[table]})`);
      await db.query('checkpoint');
    },
    async checksum(table, upperCases) {
      const row =
        table === 'products' && upperCases
          ? 'row(sku, upper(name collate pg_c_utf8), category, price, stock, updated)'
          : table === 'lines'
            ? 'row(lines, (select orders from orders where id = order_id))'
            : table;
      const { rows } = await db.query<{ sum: string }>(
        `select count(*) || ' rows, ' || sum(hashtextextended(${row}::text, 0)) as sum from ${table}`,
      );
      return rows[0]!.sum;
    },
    close: () => db.end(),
  };
}

const ALL = 'select * from products order by sku';

function checksumOf(rows: Iterable<unknown>, upperCases = false): string {
  const hash = createHash('md5');
  for (const [sku, name, ...rest] of rows as Iterable<string[]>)
    hash.update([sku, upperCases ? name!.toUpperCase() : name, ...rest].join());
  return hash.digest('hex');
}

export async function mysqlSite(): Promise<Site> {
  const database = process.env.BENCH_MYSQL_URL;
  if (!database)
    throw new Error('Set BENCH_MYSQL_URL to an empty database, on a server whose settings may be changed.');
  const db = await mysql.createConnection({ uri: database, dateStrings: true, rowsAsArray: true });
  const columns = COLUMNS.products.replace('sku text', 'sku varchar(20)').replaceAll(' text', ' varchar(100)');
  return {
    env: envOf(
      database,
      ({ host, pathname }) =>
        `jdbc:mysql://${host}${pathname}?rewriteBatchedStatements=true&sslMode=DISABLED&allowPublicKeyRetrieval=true`,
    ),
    run: (statement) => db.query(statement),
    async empty() {
      await db.query('drop table if exists products');
      await db.query(`create table products (${columns}) character set utf8mb4`);
    },
    checksum: async (_, upperCases) => checksumOf((await db.query(ALL))[0] as unknown[], upperCases),
    close: () => db.end(),
  };
}

export function sqliteSite(): Promise<Site> {
  const path = dataPath('bench.db');
  function using<T>(work: (db: Sqlite.Database) => T): Promise<T> {
    const db = new Sqlite(path);
    return Promise.resolve(work(db)).finally(() => db.close());
  }
  return Promise.resolve({
    env: { DATABASE_URL: `sqlite:${path}` },
    run: (statement) => using((db) => db.exec(statement)),
    async empty() {
      rmSync(path, { force: true });
      await using((db) => db.exec(`pragma journal_mode = wal; create table products (${COLUMNS.products})`));
    },
    checksum: (_, upperCases) => using((db) => checksumOf(db.prepare(ALL).raw().iterate(), upperCases)),
    close: () => Promise.resolve(rmSync(path, { force: true })),
  });
}
