import type { Config } from '../../jobs/config.js';
import { toMilliseconds } from '../../jobs/duration.js';
import type { DatabaseSetting } from '../../databases/contract.js';
import { type SourceSettings, sourceSettings } from '../../store/sources.js';

/** An empty variable counts as unset, as it does in a compose file. */
export function variable(name: string): string | undefined {
  return process.env[name] || undefined;
}

/** An option is often a variable that the configuration passes on. */
const unlessEmpty = <T>(option: T): T | undefined => (option === '' ? undefined : option);

function databaseSetting(configured: Config['database'], option: string, name: string): DatabaseSetting | undefined {
  const database = configured || variable(name);
  return database === undefined
    ? undefined
    : { database, setting: configured ? `"${option}" in the configuration` : name };
}

/** What the configuration and the environment say together. Undefined means that neither says anything. */
export interface Settings {
  business: DatabaseSetting | undefined;
  audit: DatabaseSetting | undefined;
  sources: SourceSettings;
  schema: string;
  poolSize: number;
  migrate: boolean;
  taskQueue: string | undefined;
  heartbeatTimeout: number | undefined;
  uiUrl: string | undefined;
}

export function settingsOf(config: Config): Settings {
  const heartbeatVariable = variable('TOWPATH_HEARTBEAT_TIMEOUT');
  const heartbeat = heartbeatVariable ?? unlessEmpty(config.heartbeatTimeout);
  const heartbeatName = heartbeatVariable ? 'TOWPATH_HEARTBEAT_TIMEOUT' : 'heartbeatTimeout';
  return {
    business: databaseSetting(config.database, 'database', 'DATABASE_URL'),
    audit: databaseSetting(config.store?.database, 'store.database', 'TOWPATH_STORE_URL'),
    sources: sourceSettings(config.sources, 'the configuration'),
    schema: unlessEmpty(config.store?.schema) ?? variable('TOWPATH_SCHEMA') ?? 'towpath',
    poolSize: config.poolSize ?? 10,
    migrate: config.store?.migrate ?? true,
    taskQueue: variable('TOWPATH_TASK_QUEUE') ?? unlessEmpty(config.taskQueue),
    heartbeatTimeout: heartbeat === undefined ? undefined : toMilliseconds(heartbeat, heartbeatName, 1000),
    uiUrl: unlessEmpty(config.temporal?.uiUrl) ?? variable('TOWPATH_UI_URL'),
  };
}
