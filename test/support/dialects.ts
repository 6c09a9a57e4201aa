// What lets one test run on every kind of database. Imports no Vitest, since the chaos suite shares it.
import { setTimeout as sleep } from 'node:timers/promises';
import Sqlite from 'better-sqlite3';
import * as my from 'drizzle-orm/mysql-core';
import * as postgres from 'drizzle-orm/pg-core';
import * as lite from 'drizzle-orm/sqlite-core';
import mysql from 'mysql2/promise';
import pg from 'pg';

export type Dialect = 'postgres' | 'mysql' | 'sqlite';

export const dialectOf = (url: string) => (/^(mysql|sqlite):/.exec(url)?.[1] ?? 'postgres') as Dialect;

/** Drizzle's builders. `numbered` and `NUMBERED` are a primary key that the database fills. */
export const BUILDERS = {
  postgres: {
    ...postgres,
    table: postgres.pgTable,
    view: postgres.pgView,
    numbered: (name) => postgres.integer(name).primaryKey().generatedAlwaysAsIdentity(),
    NUMBERED: 'integer primary key generated always as identity',
  },
  mysql: {
    ...my,
    table: my.mysqlTable,
    view: my.mysqlView,
    integer: my.int,
    numbered: (name) => my.int(name).primaryKey().autoincrement(),
    NUMBERED: 'integer primary key auto_increment',
  },
  sqlite: {
    ...lite,
    table: lite.sqliteTable,
    view: lite.sqliteView,
    boolean: (name) => lite.integer(name, { mode: 'boolean' }),
    bigint: lite.customType({ dataType: () => 'bigint', fromDriver: BigInt }),
    numbered: (name) => lite.integer(name).primaryKey(),
    NUMBERED: 'integer primary key',
  },
};

/** Runs SQL through `ctx.db`, which has no `execute` on SQLite. */
export const execute = (db, query) => (db.execute ? db.execute(query) : db.run(query));

/** The few habits of Postgres that the tests' own SQL has. */
function translated(text: string, values: unknown[] = []): [string, unknown[]] {
  const used = [];
  const plain = text
    .replace(/\btowpath\.(?=\w)/g, 'towpath_')
    .replace(/\bselect from\b/g, 'select 1 from')
    .replace(/::int\b/g, '')
    .replace(/\b(partition|cursor|rank|rows|keys|(?<!primary |foreign )key)\b(?!")/g, '"$1"')
    .replace(/\$(\d+)/g, (_, place) => (used.push(values[place - 1]), '?'));
  return [plain, used];
}

function mysqlPool(url: string, max: number) {
  const { hostname: host, port, username: user, password, pathname } = new URL(url);
  const pool = mysql.createPool({
    ...{ host, port: Number(port), user, password, database: pathname.slice(1), connectionLimit: max },
    ...{ multipleStatements: true, supportBigNumbers: true, dateStrings: true, allowPublicKeyRetrieval: true },
    typeCast: (field, next) => (field.type === 'VAR_STRING' ? field.string('utf8') : next()),
  });
  pool.pool.on('connection', (connection) =>
    connection.query(
      `set sql_mode = 'ANSI_QUOTES,PIPES_AS_CONCAT', autocommit = 1, time_zone = '+00:00', default_storage_engine = InnoDB;
      set session transaction isolation level read committed`,
      () => {},
    ),
  );
  return {
    async run(sql, values, rowsAsArray) {
      const [rows, fields] = await pool.query({ sql, rowsAsArray }, values);
      return fields?.[0]?.name === undefined ? [] : rows;
    },
    end: () => pool.end().catch(() => {}),
  };
}

/** Whether some connection has the file's write lock. */
export function isLocked(url: string) {
  const db = new Sqlite(url.slice('sqlite:'.length), { timeout: 0 });
  try {
    db.exec('begin immediate');
    return false;
  } catch (error) {
    if (error.code?.startsWith('SQLITE_BUSY')) return true;
    throw error;
  } finally {
    db.close();
  }
}

function sqlitePool(url: string) {
  const db = new Sqlite(url.slice('sqlite:'.length), { timeout: 0 });
  function run(text, values, asArrays) {
    if (/;\s*\S/.test(text)) return (db.transaction(() => db.exec(text)).immediate(), []);
    const statement = db.prepare(text);
    return statement.reader ? statement.raw(asArrays).all(values) : (statement.run(values), []);
  }
  return {
    /** Waiting for the lock must not block the worker that has it. */
    async run(text, values, asArrays) {
      for (; ; await sleep(2)) {
        try {
          return run(text, values, asArrays);
        } catch (error) {
          if (!error.code?.startsWith('SQLITE_BUSY')) throw error;
        }
      }
    },
    end: async () => void db.close(),
  };
}

/** For a test's own statements, with as much of a `pg.Pool` as they need. */
export function poolOn(url: string, max = 10) {
  if (dialectOf(url) === 'postgres') return new pg.Pool({ connectionString: url, max }).on('error', () => {});
  const pool = dialectOf(url) === 'mysql' ? mysqlPool(url, max) : sqlitePool(url);
  return {
    end: pool.end,
    async query(query, values?) {
      const rows = await pool.run(
        ...translated(query.text ?? query, query.values ?? values),
        query.rowMode === 'array',
      );
      return { rows, rowCount: rows.length };
    },
  };
}
