import { afterEach, beforeEach } from 'vitest';
import { driverFor } from '../../../src/databases/drivers.js';
import { createDatabase } from '../../support/database.js';
import { chunksOn, openWriter } from '../../support/sessions.js';

/** An empty database for each test, opened by its driver, and ways to run a reader or writer on it. */
export function useDatabase(dialect?) {
  let made, database;
  beforeEach(async () => {
    made = await createDatabase({ dialect });
    const source = { database: made.url, setting: 'test' };
    database = await driverFor(source).open(source, 4);
  });
  afterEach(() => database.close().then(made.drop));
  const { read, write } = chunksOn(() => ({ database }));

  /** Gives `work` the context of a writer in a chunk, and commits that. */
  async function inChunk(work) {
    let result;
    await write({ open: async (context) => ((result = await work(context)), { flush() {}, close() {} }) }, []);
    return result;
  }

  /** Writes the items in one chunk and completes the step in the next. Gives the refusals, and what `between` did. */
  async function refresh(writer, given, { between = () => {}, ...options } = {}) {
    const open = await openWriter(writer, { database, ...options });
    try {
      await open.write(given);
      const states = [await open.commit()];
      await open.session.finish({ states, errorsSkipped: open.refused.length, itemsFiltered: 0 });
      const seen = await between();
      await open.end();
      return [open.refused.map(({ ordinal }) => ordinal), seen];
    } finally {
      await open.close();
    }
  }
  return {
    refresh,
    read,
    write,
    inChunk,
    where: () => ({ database, url: made.url }),
    run: (text, values?) => made.pool.query(text, values),
    rows: async (text) => (await made.pool.query({ text, rowMode: 'array' })).rows,
  };
}
