import { ConfigurationError } from '../../jobs/errors.js';
import type { Database, DatabaseSetting, Driver, OpenOptions } from '../contract.js';
import { databaseOn } from '../generic/database.js';
import type { Engine, Sql } from '../generic/link.js';
import { migrateOn, versionsOn } from '../generic/store/migrate.js';
import { tablesIn } from '../generic/tables/index.js';
import { errnoOf, NO_SUCH_TABLE } from './connection/errors.js';
import { MysqlLink } from './connection/link.js';
import { Server } from './connection/server.js';
import { describeUrl, mysqlUnusable, siteOf } from './connection/url.js';
import { type Greeting, Wire } from './connection/wire.js';
import { examineServer, examineTables, variablesOf } from './doctor.js';
import { SPEECH } from './speech.js';
import { DDL, TABLE_OPTIONS } from './store/ddl.js';
import { kitFor, storeDb } from './store/kit.js';
import { DIALECT } from './tables/dialect.js';
import { beginning, drizzleOn, modesFor } from './user-db/drizzle.js';
import { guardOf } from './user-db/guard.js';

const GALERA = 'It is a node of a Galera cluster, which has no XA transactions and whose locks reach no other node';

const MIGRATING = {
  ddl: DDL,
  inTransaction: false,
  isMissingTable: (error: unknown) => errnoOf(error) === NO_SUCH_TABLE,
};

function engineOf(server: Server, isMariaDb: () => boolean): Engine<MysqlLink> {
  return {
    dialect: 'mysql',
    speech: SPEECH,
    take: async () => new MysqlLink(server, await server.pool.take(), true),
    async connect(mark) {
      const link = new MysqlLink(server, await Wire.open(server.site), false);
      if (mark !== undefined)
        await link.mark(mark).catch((error: Error) => (link.release(true), Promise.reject(error)));
      return link;
    },
    drizzle: (send, options) => drizzleOn(send, options, isMariaDb()),
    beginning,
    modesFor,
    guard: guardOf,
  };
}

/** Why no chunk could be kept whole on this server, if so. */
async function unfitness(sql: Sql, { version, isMariaDb }: Greeting, isSource: boolean): Promise<string | undefined> {
  const [major = 0, minor = 0] = version.split('.').map(Number);
  if (isMariaDb ? major * 100 + minor < 1006 : major < 8)
    return `It is version ${version}, and towpath needs MySQL 8 or MariaDB 10.6`;
  if (!isSource && (await variablesOf(sql, 'variables', ['wsrep_on'])).wsrep_on === 'ON') return GALERA;
  return undefined;
}

async function open(
  driver: Driver,
  source: DatabaseSetting,
  poolSize: number,
  options: OpenOptions = {},
): Promise<Database> {
  const server = new Server(siteOf(source), poolSize);
  const label = describeUrl(source.database);
  let greeting: Greeting;
  const engine = engineOf(server, () => greeting.isMariaDb);
  const made = databaseOn(engine, { storeDb, tableOptions: TABLE_OPTIONS, evictsOthers: true });
  const { statements } = made;
  try {
    greeting = await statements.use((link) => Promise.resolve(link.wire.greeting));
    const reason = await unfitness(statements, greeting, options.isSource ?? false);
    if (reason)
      throw new ConfigurationError(
        `Cannot use MySQL at ${label}. ${reason}. Point ${source.setting} at another server.`,
      );
  } catch (error) {
    await server.pool.close();
    throw mysqlUnusable(source, error);
  }
  const versions: Database['versions'] = (schema) => statements.use((link) => versionsOn(link, MIGRATING, schema));
  return {
    ...made,
    driver,
    kit: kitFor(greeting.maxPacket),
    label,
    poolSize,
    evict: (marks) => server.evict(marks),
    versions,
    migrate: (schema, due) => migrateOn(engine, MIGRATING, schema, due),
    examineServer: () => examineServer(statements, server.site, source.setting),
    examineTables: (schema, part) => examineTables(statements, schema, part, () => versions(schema)),
    close: () => server.pool.close(),
  };
}

export function loaded(driver: Driver): Pick<Driver, 'open' | 'tables'> {
  return { open: (...args) => open(driver, ...args), tables: tablesIn(DIALECT) };
}
