import type { Database, DatabaseSetting, Driver, OpenOptions } from '../contract.js';
import { databaseOn } from '../generic/database.js';
import type { Engine } from '../generic/link.js';
import { Pool } from '../generic/pool.js';
import { migrateOn, versionsOn } from '../generic/store/migrate.js';
import { tablesIn } from '../generic/tables/index.js';
import { errorIn } from './connection/errors.js';
import { Host } from './connection/host.js';
import { SqliteLink } from './connection/link.js';
import { pathOf, sqliteUnusable } from './connection/path.js';
import { Writers } from './connection/writers.js';
import { examineFile, mayWrite } from './doctor.js';
import type { Opening } from './host/protocol.js';
import { SPEECH } from './speech.js';
import { DDL } from './store/ddl.js';
import { kit, storeDb } from './store/kit.js';
import { DIALECT } from './tables/dialect.js';
import { drizzleOn, modesFor } from './user-db/drizzle.js';
import { guardOf } from './user-db/guard.js';

/** In milliseconds. A connection is a process, so a short wait for one costs less than another. */
const GRACE = 30;
const LEASE = 20_000;

const MIGRATING = {
  ddl: DDL,
  inTransaction: true,
  isMissingTable: (error: unknown) => /^no such table/.test(errorIn(error)?.message ?? ''),
};

function engineOf(opening: Opening, pool: Pool<Host>, writers: Writers, lease: number): Engine<SqliteLink> {
  return {
    dialect: 'sqlite',
    speech: SPEECH,
    async take() {
      const host = await pool.take();
      return new SqliteLink(host, { writers, lease, giveBack: (keep) => pool.give(host, keep) });
    },
    async connect(mark) {
      const host = await Host.open(opening);
      const link = new SqliteLink(host, { writers, lease, giveBack: () => host.destroy() });
      if (mark !== undefined) link.mark(mark);
      return link;
    },
    drizzle: (send, options) => drizzleOn(send, options, true),
    beginning: () => ['begin immediate'],
    modesFor,
    guard: guardOf,
  };
}

async function open(
  driver: Driver,
  peer: string,
  source: DatabaseSetting,
  poolSize: number,
  options: OpenOptions = {},
): Promise<Database> {
  const path = pathOf(source.database);
  const opening: Opening = { peer, path, use: options.isSource ? 'read' : options.isExamined ? 'look' : 'write' };
  const pool = new Pool(() => Host.open(opening), poolSize, GRACE);
  const writers = Writers.of(path);
  const engine = engineOf(opening, pool, writers, options.lease ?? LEASE);
  const made = databaseOn(engine, { storeDb, tableOptions: '', evictsOthers: false });
  const { statements } = made;
  await made.ping().catch((error: unknown) => Promise.reject(sqliteUnusable(source, error)));
  const versions: Database['versions'] = (schema) => statements.use((link) => versionsOn(link, MIGRATING, schema));
  return {
    ...made,
    driver,
    kit,
    label: path,
    poolSize,
    hasOneWriter: true,
    evict: (marks) => Promise.resolve(writers.evict(marks)),
    versions,
    migrate: (schema, due) => migrateOn(engine, MIGRATING, schema, due),
    examineServer: () => examineFile(statements, path, source.setting),
    examineTables: async (schema, part) => ({
      version: (await versions(schema))?.[part] ?? 0,
      mayCreate: mayWrite(path),
      denied: [],
    }),
    close: () => pool.close(),
  };
}

export function loaded(driver: Driver, peer: string): Pick<Driver, 'open' | 'tables'> {
  return { open: (...args) => open(driver, peer, ...args), tables: tablesIn(DIALECT) };
}
