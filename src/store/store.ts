import { drizzle, type NodePgDatabase } from 'drizzle-orm/node-postgres';
import type { Pool } from 'pg';
import { ConfigurationError } from '../jobs/errors.js';
import type { Sql } from '../databases/postgres/connection/sql.js';
import { learnRepertoire, storing } from '../databases/postgres/connection/repertoire.js';
import { migrate } from './migrate.js';
import type { Part } from '../databases/postgres/store/migrations.js';
import { type DatabaseSetting, openPool, postgresUnusable } from '../databases/postgres/connection/pools.js';
import { defineTables, type Tables } from './tables.js';
import { statementsOn } from '../databases/postgres/connection/transaction.js';

export type Database = NodePgDatabase;

/** One of the store's databases. */
export interface Connections {
  pool: Pool;
  /** False for a pool that the user gave. */
  isOurPool: boolean;
  db: Database;
}

/** Where a job's data, checkpoints and audit trail are. */
export interface Store {
  schema: string;
  tables: Tables;
  /** Business data and checkpoints. */
  business: Connections;
  /** The very same object as `business`, unless the audit tables have a database of their own. */
  audit: Connections;
  /** Whether opening it created or changed tables. */
  migrated: boolean;
  close(): Promise<void>;
}

export interface StoreOptions {
  business: DatabaseSetting;
  audit: DatabaseSetting | undefined;
  schema: string;
  poolSize: number;
  migrate: boolean;
}

/** Drizzle for the store's tables, on anything that can run a query. */
export function bind(sql: Pick<Sql, 'query'> & { pool: Pool }): Database {
  return drizzle({ client: storing(sql.pool, sql) as Pool });
}

export function checkSchemaName(schema: string): string {
  if (/^[\w -]{1,63}$/.test(schema)) return schema;
  throw new ConfigurationError(
    `"${schema}" cannot name towpath's schema. Use up to 63 letters, digits and underscores.`,
  );
}

export async function openStore(options: StoreOptions): Promise<Store> {
  const schema = checkSchemaName(options.schema);
  const closers: (() => Promise<void>)[] = [];
  const close = async (): Promise<void> => void (await Promise.all(closers.splice(0).map((closer) => closer())));
  const connect = async (source: DatabaseSetting): Promise<Connections> => {
    const [pool, closer] = await openPool(source, options.poolSize);
    closers.push(closer);
    const statements = statementsOn(pool);
    await learnRepertoire(pool, statements).catch((error: unknown) => Promise.reject(postgresUnusable(source, error)));
    return { pool, isOurPool: pool !== source.database, db: bind(statements) };
  };
  try {
    const business = await connect(options.business);
    const audit = options.audit ? await connect(options.audit) : business;
    const prepare = (pool: Pool, source: DatabaseSetting, part: Part): Promise<boolean> =>
      migrate(pool, schema, [part], options.migrate).catch((error: unknown) =>
        Promise.reject(postgresUnusable(source, error)),
      );
    const migrated = [
      await prepare(business.pool, options.business, 'checkpoints'),
      await prepare(audit.pool, options.audit ?? options.business, 'audit'),
    ].includes(true);
    return { schema, tables: defineTables(schema), business, audit, migrated, close };
  } catch (error) {
    await close();
    throw error;
  }
}
