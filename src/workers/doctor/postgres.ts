import { type DatabaseSetting, describeDatabase } from '../../databases/postgres/connection/database-setting.js';
import {
  inspectServer,
  inspectTables,
  type ServerReport,
  type TablesReport,
} from '../../databases/postgres/examine.js';
import type { Part } from '../../databases/postgres/store/migrations.js';
import { openPool } from '../../databases/postgres/connection/pools.js';
import { checkSchemaName } from '../../store/store.js';
import type { Settings } from '../../client/servers/settings.js';
import { type Check, failed, type Verdict } from './check.js';
import { serverVerdicts } from './postgres-server.js';

function tablesVerdict({ version, latest, mayCreate, denied }: TablesReport, { schema, migrate }: Settings): Verdict {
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

function connectionsVerdict({ allowed, inUse, isPooled }: ServerReport, poolSize: number, workers: number): Verdict {
  const count = Math.max(workers, 1);
  const need = `${count} ${count === 1 ? 'worker' : 'workers'} with a pool of ${poolSize}`;
  const message = `${need}; max_connections leaves ${allowed}, and ${inUse} are in use.`;
  // Running workers' connections are among those in use. A pooler holds its own to its own limit.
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
  let close: (() => Promise<void>) | undefined;
  try {
    const [pool, closer] = await openPool(source, settings.poolSize);
    close = closer;
    const server = await inspectServer(pool);
    const message = `Version ${server.version} at ${describeDatabase(pool)}.`;
    checks.push({ name: `${prefix}postgres`, status: 'ok', message });
    for (const [name, verdict] of Object.entries(serverVerdicts(server, source.setting))) {
      // Chunks commit, and are taken over, in the database that holds the checkpoints.
      if (!prefix || name !== 'takeover') checks.push({ name: prefix + name, ...verdict });
    }
    for (const part of parts) {
      const tables = await inspectTables(pool, checkSchemaName(settings.schema), part);
      checks.push({ name: `${part}-tables`, ...tablesVerdict(tables, settings) });
    }
    return [...checks, { name: `${prefix}connections`, ...connectionsVerdict(server, pool.options.max, workers) }];
  } catch (error) {
    return [...checks, failed(checks.length === 0 ? `${prefix}postgres` : `${prefix}tables`, error)];
  } finally {
    await close?.();
  }
}
