import { drizzle } from 'drizzle-orm/node-postgres';
import type { Pool, QueryConfig } from 'pg';
import { isPlainObject } from '../../jobs/json.js';
import { type Commit, commitInSteps } from '../commit.js';
import type { Database, DatabaseSetting, Driver } from '../contract.js';
import type { StoreDb } from '../store-kit.js';
import { begin } from './connection/begin.js';
import {
  assertPlausibleDatabase,
  describeDatabase,
  isPostgres,
  postgresUnusable,
} from './connection/database-setting.js';
import { errorIn, isDisconnection } from './connection/errors.js';
import { evict } from './connection/marks.js';
import { openPool } from './connection/pools.js';
import { storing } from './connection/repertoire.js';
import type { Sql } from './connection/sql.js';
import { statementsOn } from './connection/statements.js';
import type { Transaction } from './connection/transaction.js';
import { examineServer, examineTables } from './doctor/examine.js';
import { commitInOneTrip } from './store/commit.js';
import { kit } from './store/kit.js';
import { migrate, migrationScript, versionsIn } from './store/migrate.js';
import { MIGRATIONS } from './store/migrations.js';
import { postgresTables } from './tables/index.js';
import { testAccess } from './test-access.js';
import { autocommit } from './user-db/autocommit.js';
import { PostgresStepConnection } from './user-db/step-connection.js';

/** Several statements in one `db.execute` give a list of pg's results, and so does `Promise.all`. */
function isResult(value: unknown): boolean {
  if (Array.isArray(value)) return value.length > 0 && value.every(isResult);
  return value instanceof Object && !isPlainObject(value) && 'command' in value && 'rowCount' in value;
}

async function open(source: DatabaseSetting, poolSize: number): Promise<Database & { pool: Pool }> {
  const [pool, close] = await openPool(source, poolSize);
  const isOurPool = pool !== source.database;
  const statements = statementsOn(pool);
  const forStore = (sql: Pick<Sql, 'query'>): StoreDb => drizzle({ client: storing(pool, sql) as Pool });
  const database: Database & { pool: Pool } = {
    driver: postgres,
    kit,
    pool,
    label: describeDatabase(pool),
    poolSize: pool.options.max,
    db: forStore(statements),
    statements,
    bind(current) {
      const query = (config: QueryConfig, values?: unknown[]): unknown =>
        (current() as Transaction).query(config, values);
      return forStore({ query: query as Sql['query'] });
    },
    begin: (options = {}) => begin(pool, options),
    prepareCommit(current, writes) {
      const own = current as () => Transaction;
      let inOneTrip: Commit | undefined;
      let inSteps: Commit | undefined;
      return (values, next) =>
        own().isExclusive
          ? (inOneTrip ??= commitInOneTrip(database.db, own, writes))(values, next)
          : (inSteps ??= commitInSteps(database, own, writes))(values);
    },
    evict: (marks) => evict(pool, marks),
    share: (options) => new PostgresStepConnection(options, isOurPool),
    autocommit: (options, claim) => autocommit({ pool, isOurPool, claim }, options),
    versions: (schema) => versionsIn(pool, schema),
    migrate: (schema, due) => migrate(pool, schema, due),
    ping: async () => void (await pool.query('select')),
    examineServer: () => examineServer(pool, source.setting),
    examineTables: (schema, part) => examineTables(pool, schema, part),
    forTests: (schema) => testAccess(pool, schema),
    close,
  };
  return database;
}

export const postgres: Driver = {
  dialect: 'postgres',
  title: 'Postgres',
  migrations: { latest: (part) => MIGRATIONS[part].length, script: migrationScript },
  tables: postgresTables,
  accepts: isPostgres,
  assertPlausible: assertPlausibleDatabase,
  describe: describeDatabase,
  open,
  unusable: postgresUnusable,
  errorIn,
  isDisconnection,
  isResult,
};
