import pg from 'pg';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { statementsOn } from '../../../../src/databases/postgres/connection/statements.js';
import { createDatabase, type TestDatabase } from '../../../support/database.js';

let database: TestDatabase;
beforeAll(async () => void (database = await createDatabase()));
afterAll(() => database.drop());

/** On a single connection, whose round trips are counted. */
async function scene({ onTestFinished }, options = {}) {
  const pool = new pg.Pool({ connectionString: database.url, max: 1, options: '-c datestyle=German', ...options });
  onTestFinished(() => pool.end());
  const trips = { count: 0 };
  pool.on('error', () => {}).on('connect', ({ connection }) => connection.on('readyForQuery', () => trips.count++));
  await pool.query('select');
  trips.count = 0;
  return { pool, trips, query: statementsOn(pool).query };
}

const DAY = 'select $1::date::text as day';

test('a query takes one round trip, with the settings pinned, and leaves the connection as it was', async (context) => {
  const { pool, trips, query } = await scene(context);
  expect((await query(DAY, ['2026-01-02'])).rows).toEqual([{ day: '2026-01-02' }]);
  expect(trips.count).toBe(1);
  expect((await pool.query(DAY, ['2026-01-02'])).rows).toEqual([{ day: '02.01.2026' }]);
});

test('one that fails, in Postgres or in a parser, leaves no transaction open', async (context) => {
  const { pool, query } = await scene(context);
  const types = { getTypeParser: () => () => JSON.parse('{') };
  await expect(query(DAY, ['never'])).rejects.toMatchObject({ code: '22007' });
  await expect(query({ text: 'select 1', types })).rejects.toThrow(SyntaxError);
  expect((await pool.query(DAY, ['2026-01-02'])).rows).toEqual([{ day: '02.01.2026' }]);
});

test("a pool's query_timeout ends it, and its late answer goes to nobody else", async (context) => {
  const { query } = await scene(context, { query_timeout: 2000 });
  await expect(query('select 1 as n from pg_sleep(2.5)')).rejects.toMatchObject({
    cause: { message: 'Query read timeout' },
  });
  expect((await query('select 2 as n')).rows).toEqual([{ n: 2 }]);
});
