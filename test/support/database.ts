import { randomBytes } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import pg from 'pg';
import { inject } from 'vitest';
import { postgresUrl, startPostgres, stopPostgres } from '../../src/embedded/postgres.js';
import { poolOn as anyPoolOn } from './dialects.js';
import { UNUSUAL, USUAL } from './unusual-settings.js';

export interface TestDatabase {
  url: string;
  /** For the test's own statements, so its connections have the usual settings whatever the database has. */
  pool: pg.Pool;
  /** Ends the pool. On Postgres it ends every other session too, and drops the database. */
  drop(): Promise<void>;
}

/** Runs one statement on a connection of its own. */
export async function queryOnce(url: string, text: string) {
  const client = new pg.Client(url);
  // A query that loses its connection rejects by itself.
  client.on('error', () => {});
  await client.connect();
  try {
    return (await client.query(text)).rows;
  } finally {
    await client.end();
  }
}

const plainPools = new WeakMap<pg.Pool, pg.Pool>();

/** A pool on the same database for the code under test, with the settings that the database gives it. */
export const withOwnSettings = (pool: pg.Pool) => plainPools.get(pool) ?? pool;

function poolOn(url: string, settings: Record<string, string> = {}) {
  const options = Object.entries(settings).map(([name, value]) => `-c ${name}=${value.replaceAll(' ', '\\ ')}`);
  // Dropping the database ends sessions that are still closing.
  return new pg.Pool({ connectionString: url, options: options.join(' ') }).on('error', () => {});
}

async function createMysql(): Promise<TestDatabase> {
  const name = `test_${randomBytes(6).toString('hex')}`;
  const server = anyPoolOn(inject('mysqlUrl'), 1);
  await server.query(`create database ${name} character set utf8mb4`);
  const url = Object.assign(new URL(inject('mysqlUrl')), { pathname: name }).href;
  const pool = anyPoolOn(url);
  return { url, pool, drop: () => pool.end().then(server.end) };
}

function createSqlite(): TestDatabase {
  const folder = mkdtempSync(join(tmpdir(), 'towpath-test-sqlite-'));
  const url = `sqlite:${join(folder, 'data.db')}`;
  const pool = anyPoolOn(url);
  return {
    url,
    pool,
    drop: () => pool.end().then(() => rmSync(folder, { recursive: true, force: true, maxRetries: 5 })),
  };
}

/** An empty database of the project's dialect, on the server that all tests share. */
export async function createDatabase({
  dialect = inject('dialect'),
  encoding = inject('unusualEncoding'),
  settings = inject('unusualEncoding') ? UNUSUAL : {},
} = {}): Promise<TestDatabase> {
  if (dialect !== 'postgres') return dialect === 'mysql' ? createMysql() : createSqlite();
  const server = inject('postgresUrl');
  const name = `test_${randomBytes(6).toString('hex')}`;
  // Turkish, where "i" and "I" are not one letter.
  const locale = encoding && `template template0 encoding '${encoding}' locale 'C' locale_provider icu icu_locale 'tr'`;
  await queryOnce(server, `create database ${name} strategy file_copy ${locale ?? ''}`);
  const changes = Object.entries(settings).map(
    ([setting, value]) => `alter database ${name} set ${setting} = ${setting === 'search_path' ? value : `'${value}'`}`,
  );
  if (changes.length > 0) await queryOnce(server, changes.join(';'));

  const url = Object.assign(new URL(server), { pathname: name }).href;
  const pool = poolOn(url, changes.length > 0 ? USUAL : {});
  if (changes.length > 0) plainPools.set(pool, poolOn(url));
  return {
    url,
    pool,
    async drop() {
      for (const each of [pool, withOwnSettings(pool)]) if (!each.ending) await each.end();
      await queryOnce(server, `drop database if exists ${name} with (force)`);
    },
  };
}

export interface PrivatePostgres {
  url: string;
  /** Ends the server with no checkpoint. It stays down until `start`, which then has to recover. */
  crash(): Promise<void>;
  /** Shuts down cleanly and starts again. */
  restart(): Promise<void>;
  /** Starts it again at the same URL. */
  start(): Promise<void>;
  /** Stops it for good and removes its folder. */
  stop(): Promise<void>;
}

/** A Postgres for one test to break. */
export async function startPrivatePostgres(): Promise<PrivatePostgres> {
  const home = mkdtempSync(join(tmpdir(), 'towpath-test-postgres-'));
  let server = await startPostgres(home);
  const { port } = server;
  const start = async () => {
    server = await startPostgres(home, { previous: server });
    if (server.port !== port) throw new Error(`Port ${port} was taken while Postgres was down.`);
  };
  return {
    url: postgresUrl(home, server),
    start,
    crash: () => stopPostgres(server, 'immediate'),
    restart: () => stopPostgres(server).then(start),
    async stop() {
      await stopPostgres(server, 'immediate');
      rmSync(home, { recursive: true, force: true });
    },
  };
}
