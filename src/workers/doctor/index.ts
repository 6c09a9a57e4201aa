import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Config } from '../../jobs/config.js';
import { createBackend } from '../../client/servers/create-backend.js';
import { settingsOf, variable } from '../../client/servers/settings.js';
import { configuredTemporal } from '../../client/servers/temporal.js';
import { type Check, failed, notMadeYet } from './check.js';
import { checkDatabase, checkSource } from './database.js';
import { checkTemporal } from './temporal.js';

export function checkNode(version = process.versions.node): Check {
  const [major = 0, minor = 0] = version.split('.').map(Number);
  return major > 20 || (major === 20 && minor >= 15)
    ? { name: 'node', status: 'ok', message: `Version ${version}.` }
    : { name: 'node', status: 'failed', message: `Version ${version}. towpath needs 20.15 or later.` };
}

const hasLocal = (server: string): boolean => existsSync(resolve(variable('TOWPATH_HOME') ?? '.towpath', server));

/** Checks each server whatever became of the others. It migrates nothing, and makes no local server that is not there. */
export async function checkServers(config: Config): Promise<Check[]> {
  const settings = settingsOf(config);
  const hasDatabase = settings.business !== undefined || hasLocal('postgres');
  const isOutside = await configuredTemporal(config).then(Boolean, () => true);
  const hasTemporal = isOutside || (hasDatabase && hasLocal('temporal'));
  // Its store is never opened, since that would migrate.
  const backend = createBackend(config, { storeOnly: !hasTemporal });
  try {
    const { checks, workers } = hasTemporal
      ? await checkTemporal(backend)
      : { checks: [notMadeYet('temporal', 'TEMPORAL_ADDRESS')], workers: 0 };
    const business = async (): Promise<Check[]> => {
      if (!hasDatabase) return [notMadeYet('postgres', 'DATABASE_URL')];
      const source = settings.business ?? { database: (await backend.local()).databaseUrl!, setting: 'TOWPATH_HOME' };
      return checkDatabase(source, settings.audit ? ['checkpoints'] : ['checkpoints', 'audit'], settings, workers);
    };
    return [
      ...(await business().catch((error: unknown) => [failed('postgres', error)])),
      ...(settings.audit ? await checkDatabase(settings.audit, ['audit'], settings, workers) : []),
      ...(await Promise.all(Object.entries(settings.sources).map((source) => checkSource(...source)))),
      ...checks,
    ];
  } finally {
    await backend.close();
  }
}
