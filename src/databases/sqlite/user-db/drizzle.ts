// Drizzle's own driver for better-sqlite3 is synchronous, and an async transaction would escape it.
import { drizzle } from 'drizzle-orm/sqlite-proxy';
import type { Config } from '../../../jobs/config.js';
import type { Send } from '../../generic/link.js';
import { checkModes } from '../../transaction-modes.js';
import type { SqliteLink } from '../connection/link.js';
import { bindable } from '../speech.js';
import { RunResult } from './run-result.js';

type Method = 'run' | 'all' | 'values' | 'get';
type Prepared = { fields?: unknown; customResultMapper?: unknown; client: unknown };
type Session = { prepareQuery: (...args: unknown[]) => Prepared };
type Batching = { transaction<T>(work: () => Promise<T>): Promise<T> };

/** With `locksReads`, a select in a transaction takes the write lock, so that what it has read stays true. */
export function drizzleOn(send: Send<SqliteLink>, options: Config['drizzle'], locksReads: boolean): object {
  const client =
    (asObjects: boolean) =>
    async (text: string, values: unknown[], method: Method): Promise<{ rows: unknown[] }> => {
      const { names, rows, changes, lastInsertRowid } = await send(text, (link) => {
        const onlyReads = method !== 'run' && /^\s*select\b/i.test(text) && !(locksReads && link.isBegun);
        return (onlyReads ? link.reading : link.writing)('run', { text, values: values.map(bindable) }, false);
      });
      if (method === 'run') return new RunResult(rows, changes, lastInsertRowid);
      const shaped =
        asObjects && method !== 'values'
          ? rows.map((row) => Object.fromEntries(names.map((name, at) => [name, row[at]])))
          : rows;
      return { rows: (method === 'get' ? shaped[0] : shaped) as unknown[] };
    };
  const [withArrays, withObjects] = [client(false), client(true)];
  const batch = (queries: { sql: string; params: unknown[]; method: Method }[]): Promise<{ rows: unknown[] }[]> =>
    (db as Batching).transaction(async () => {
      const results = [];
      for (const { sql, params, method } of queries) results.push(await withArrays(sql, params, method));
      return results;
    });
  const db: object = drizzle(withArrays, batch, { ...options });

  // As under every other driver, the rows of plain SQL are objects.
  const { session } = db as { session: Session };
  const prepare = session.prepareQuery.bind(session);
  session.prepareQuery = (...args) => {
    const prepared = prepare(...args);
    if (!prepared.fields && !prepared.customResultMapper) prepared.client = withObjects;
    return prepared;
  };
  return db;
}

/** A transaction has the write lock from its start, which honours each of these. */
export function modesFor(config: object | undefined): string {
  checkModes(config ?? {}, { behavior: ['deferred', 'immediate', 'exclusive'] });
  return '';
}
