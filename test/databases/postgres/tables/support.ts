import { drizzle } from 'drizzle-orm/node-postgres';
import { afterAll, beforeAll, beforeEach } from 'vitest';
import { postgresErrorOf } from '../../../../src/databases/postgres/connection/errors.js';
import { createDatabase } from '../../../support/database.js';
import { openReader, openWriter } from '../../../support/sessions.js';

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

    /** Writes one chunk. Returns its refusals as [ordinal, SQLSTATE or message]. */
    async write(writer, items, { piece = 1000, ...options } = {}) {
      const open = await openWriter(writer, { pool: database.pool, ...options });
      try {
        for (let at = 0; at < items.length; at += piece) await open.write(items.slice(at, at + piece));
        await open.commit();
        return open.refused.map(({ ordinal, error }) => [ordinal, postgresErrorOf(error)?.code ?? error.message]);
      } finally {
        await open.close();
      }
    },

    /** Reads to the end, with a new session for every batch. `each` plays the writer, in the batch's transaction. */
    async read(reader, { size = 1000, each = undefined, cursor = undefined, ...options } = {}) {
      const items = [];
      for (;;) {
        const open = await openReader(reader, { pool: database.pool, cursor, ...options });
        try {
          const batch = await open.read(size);
          if (!batch) return items;
          items.push(...batch.items);
          await each?.(batch.items, open.db);
          await open.session.settle?.();
          cursor = await open.commit();
        } finally {
          await open.close();
        }
      }
    },
  };
}
