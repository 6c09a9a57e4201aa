import type { Settings } from '../../client/servers/settings.js';
import type { Database, DatabaseSetting } from '../../databases/contract.js';
import { driverFor } from '../../databases/drivers.js';
import type { ServerReport, TablesReport, Verdict } from '../../databases/reports.js';
import type { Part } from '../../databases/store-kit.js';
import { checkSchemaName } from '../../store/store.js';
import { type Check, failed } from './check.js';
import { encryptionVerdict } from './encryption.js';

function tablesVerdict({ version, mayCreate, denied }: TablesReport, latest: number, settings: Settings): Verdict {
  const { schema, migrate } = settings;
  if (denied.length > 0) {
    const grants = `usage on schema "${schema}", and select, insert, update and delete on its tables`;
    return { status: 'failed', message: `This role may not use ${denied.join(', ')}. Grant it ${grants}.` };
  }
  const found = version === 0 ? `Not in schema "${schema}" yet` : `Version ${version} in schema "${schema}"`;
  if (version === latest) return { status: 'ok', message: `${found}.` };
  if (version > latest)
    return { status: 'failed', message: `${found}, and this towpath knows only up to ${latest}. Upgrade towpath.` };
  return migrate && mayCreate
    ? { status: 'ok', message: `${found}. The first run will bring them to version ${latest}.` }
    : { status: 'failed', message: `${found}. Run "towpath migrate" as a role that may create tables.` };
}

function connectionsVerdict(
  connections: NonNullable<ServerReport['connections']>,
  poolSize: number,
  workers: number,
): Verdict {
  const { allowed, inUse, isPooled } = connections;
  const count = Math.max(workers, 1);
  const need = `${count} ${count === 1 ? 'worker' : 'workers'} with a pool of ${poolSize}`;
  const message = `${need}; max_connections leaves ${allowed}, and ${inUse} are in use.`;
  // Running workers' connections are among those in use.
  const isTight = !isPooled && poolSize * count + (workers === 0 ? inUse : 0) > allowed;
  return isTight
    ? { status: 'warning', message: `${message} Lower poolSize, or raise max_connections.` }
    : { status: 'ok', message };
}

/** `parts` are the tables that belong in this database. */
export async function checkDatabase(
  source: DatabaseSetting,
  parts: Part[],
  settings: Settings,
  workers: number,
): Promise<Check[]> {
  const prefix = parts.includes('checkpoints') ? '' : 'audit-';
  const checks: Check[] = [];
  const driver = driverFor(source);
  const name = prefix + driver.dialect;
  let database: Database | undefined;
  try {
    database = await driver.open(source, settings.poolSize, { isExamined: true });
    const server = await database.examineServer();
    const { encryption: tls, connections } = server;
    checks.push({ name, status: 'ok', message: `Version ${server.version} at ${database.label}.` });
    if (tls) checks.push({ name: `${name}-tls`, ...encryptionVerdict(tls.host, tls.protection, tls.way) });
    for (const [check, verdict] of Object.entries(server.verdicts)) {
      // Chunks commit, and are taken over, in the database that holds the checkpoints.
      if (!prefix || check !== 'takeover') checks.push({ name: prefix + check, ...verdict });
    }
    for (const part of parts) {
      const tables = await database.examineTables(checkSchemaName(settings.schema), part);
      checks.push({ name: `${part}-tables`, ...tablesVerdict(tables, driver.migrations.latest(part), settings) });
    }
    if (connections)
      checks.push({ name: `${prefix}connections`, ...connectionsVerdict(connections, database.poolSize, workers) });
    return checks;
  } catch (error) {
    return [...checks, failed(checks.length === 0 ? name : `${prefix}tables`, error)];
  } finally {
    await database?.close();
  }
}

/** A source may be a replica, and needs no table of towpath's. */
export async function checkSource(given: string, source: DatabaseSetting | undefined): Promise<Check> {
  const name = `source-${given}`;
  if (!source)
    return { name, status: 'warning', message: 'It has no URL, so jobs that read it will fail. Is its variable set?' };
  try {
    const database = await driverFor(source).open(source, 1, { isSource: true });
    await database.close();
    return { name, status: 'ok', message: `${database.driver.title} at ${database.label}.` };
  } catch (error) {
    return failed(name, error);
  }
}
