import type { Database, DatabaseSetting, OpenOptions } from '../databases/contract.js';
import { driverFor } from '../databases/drivers.js';
import type { Part } from '../databases/store-kit.js';
import { ConfigurationError } from '../jobs/errors.js';
import { migrate } from './migrate.js';
import { lazySources, type SourceSettings } from './sources.js';
import { defineTables, type Tables } from './tables.js';

/** Where a job's data, checkpoints and audit trail are. */
export interface Store {
  schema: string;
  tables: Tables;
  /** Business data and checkpoints. */
  business: Database;
  /** The very same object as `business`, unless the audit tables have a database of their own. */
  audit: Database;
  /** One of the databases that are only read. */
  source(name: string): Promise<Database>;
  /** Whether opening it created or changed tables. */
  migrated: boolean;
  close(): Promise<void>;
}

export interface StoreOptions {
  business: DatabaseSetting;
  audit: DatabaseSetting | undefined;
  sources?: SourceSettings;
  /** In milliseconds, if not the default. */
  heartbeatTimeout?: number | undefined;
  schema: string;
  poolSize: number;
  migrate: boolean;
}

export function checkSchemaName(schema: string): string {
  if (/^[\w -]{1,63}$/.test(schema)) return schema;
  throw new ConfigurationError(
    `"${schema}" cannot name towpath's schema. Use up to 63 letters, digits and underscores.`,
  );
}

export async function openStore(options: StoreOptions): Promise<Store> {
  const schema = checkSchemaName(options.schema);
  const opened: Database[] = [];
  const close = async (): Promise<void> => void (await Promise.all(opened.splice(0).map((each) => each.close())));
  const open = async (source: DatabaseSetting, how?: OpenOptions): Promise<Database> => {
    opened.push(await driverFor(source).open(source, options.poolSize, { lease: options.heartbeatTimeout, ...how }));
    return opened.at(-1)!;
  };
  const prepare = (database: Database, source: DatabaseSetting, part: Part): Promise<boolean> =>
    migrate(database, schema, part, options.migrate).catch((error: unknown) =>
      Promise.reject(database.driver.unusable(source, error)),
    );
  try {
    const business = await open(options.business);
    const apart = options.audit ? await open(options.audit) : business;
    // A chunk would wait for its own audit rows.
    const audit = business.hasOneWriter && apart.label === business.label ? business : apart;
    const migrated = [
      await prepare(business, options.business, 'checkpoints'),
      await prepare(audit, options.audit ?? options.business, 'audit'),
    ].includes(true);
    const { checkpoints } = defineTables(business.kit, schema);
    const tables = { ...defineTables(audit.kit, schema), checkpoints };
    const source = lazySources(options.sources ?? {}, (setting) => open(setting, { isSource: true }));
    return { schema, tables, business, audit, source, migrated, close };
  } catch (error) {
    await close();
    throw error;
  }
}
