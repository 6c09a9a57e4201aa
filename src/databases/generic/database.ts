import type { Database } from '../contract.js';
import type { StoreDb } from '../store-kit.js';
import { change, type Engine, type Link, rowsOf, type Sql, type Use } from './link.js';
import { ownSession } from './own-session.js';
import { SharedLink } from './step-connection.js';
import { LinkTransaction } from './transaction.js';
import { STORE_TABLES, storeTable } from './store/migrations.js';

type Made = 'db' | 'bind' | 'begin' | 'share' | 'autocommit' | 'ping' | 'forTests';

interface Extras<L extends Link> {
  /** Drizzle for towpath's own tables. */
  storeDb(use: Use<L>): object;
  /** What ends a CREATE TABLE. */
  tableOptions: string;
  /** Whether `evict` can end another process's connection. */
  evictsOthers: boolean;
}

/** The part of a `Database` that follows from its engine. */
export function databaseOn<L extends Link>(
  engine: Engine<L>,
  extras: Extras<L>,
): Pick<Database, Made> & { statements: Sql<L> } {
  const use: Use<L> = async (work) => {
    const link = await engine.take();
    return work(link).finally(() => link.release(false));
  };
  const statements: Sql<L> = { dialect: engine.dialect, use, attempt: (work) => work() };

  return {
    statements,
    db: extras.storeDb(use) as StoreDb,
    bind: (current) => extras.storeDb((work) => (current() as LinkTransaction<L>).use(work)) as StoreDb,
    begin: (options = {}) => LinkTransaction.begin(engine, options),
    share: (options) => new SharedLink(engine, options),
    async autocommit(options, claim) {
      const assertOwner = async (): Promise<void> => (await claim.begin()).rollback();
      const guard = engine.guard(options.settings);
      const link = await engine.connect(claim.mark);
      try {
        await assertOwner();
        await guard.apply?.(link);
        return ownSession(engine, link, options, extras.evictsOthers ? undefined : assertOwner);
      } catch (error) {
        link.release(true);
        throw error;
      }
    },
    ping: async () => void (await rowsOf(statements, 'select 1')),
    forTests(schema) {
      const named = (table: string): string => storeTable(engine.speech, schema, table);
      const flushes = named('flushes');
      let link: L | undefined;
      return {
        async prepareMarkers() {
          await change(statements, `create table ${flushes} (marker integer primary key) ${extras.tableOptions}`);
          link = await engine.connect();
        },
        drizzle: (drizzle) => ownSession(engine, link!, { drizzle, patience: 60_000 }).db,
        addMarker: async (sql: Sql, marker) => void (await change(sql, `insert into ${flushes} values (${marker})`)),
        async committedMarkers(markers) {
          const all = await rowsOf(statements, `select marker from ${flushes} order by marker`);
          const wanted = new Set(markers);
          return all.map(([marker]) => Number(marker)).filter((marker) => wanted.has(marker));
        },
        async drop() {
          link?.release(true);
          for (const table of ['flushes', ...STORE_TABLES.toReversed()])
            await change(statements, `drop table if exists ${named(table)}`);
        },
      };
    },
  };
}
