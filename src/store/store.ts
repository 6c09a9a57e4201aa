import { drizzle, type NodePgDatabase } from 'drizzle-orm/node-postgres';
import type { Pool } from 'pg';
import { ConfigurationError } from '../jobs/errors.js';
import type { Sql } from '../jobs/sql.js';
import { migrate } from './migrate.js';
import type { Part } from './migrations.js';
import { type DatabaseSetting, openPool, postgresUnusable } from './pools.js';
import { defineTables, type Tables } from './tables.js';

export type Database = NodePgDatabase;

/** Where a job's data, checkpoints and audit trail are. */
export interface Store {
  schema: string;
  tables: Tables;
  /** Business data and checkpoints. */
  business: { pool: Pool; db: Database };
  /** The very same object as `business`, unless the audit tables have a database of their own. */
  audit: { pool: Pool; db: Database };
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

/** Drizzle on anything that can run a query. */
export function bind(sql: Pick<Sql, 'query'>): Database {
  return drizzle({ client: sql as Pool });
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
  const connect = async (source: DatabaseSetting): Promise<Store['business']> => {
    const [pool, closer] = await openPool(source, options.poolSize);
    closers.push(closer);
    return { pool, db: bind(pool) };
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
