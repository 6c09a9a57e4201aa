import { drizzle } from 'drizzle-orm/node-postgres';
import { afterAll, beforeAll, beforeEach } from 'vitest';
import { createDatabase } from '../../../support/database.js';
import { chunksOn } from '../../../support/sessions.js';

export const range = (count, from = 0) => Array.from({ length: count }, (_, index) => from + index);

/** A database for the file, emptied before each test, and ways to run a reader or writer on it. */
export function useDatabase() {
  let database;
  beforeAll(async () => {
    database = await createDatabase();
  });
  beforeEach(() => database.pool.query('drop schema public cascade; create schema public'));
  afterAll(() => database.drop());

  return {
    get pool() {
      return database.pool;
    },
    get url() {
      return database.url;
    },
    db: (options = {}) => drizzle({ client: database.pool, ...options }),
    run: (text, values?) => database.pool.query(text, values),
    rows: async (text) => (await database.pool.query({ text, rowMode: 'array' })).rows,
    /** How many connections are waiting for a lock. */
    waiting: async () =>
      (
        await database.pool.query(
          `select from pg_stat_activity where wait_event_type = 'Lock' and datname = current_database()`,
        )
      ).rowCount,

    ...chunksOn(() => ({ pool: database.pool })),
  };
}
