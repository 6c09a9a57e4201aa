import { hostname } from 'node:os';
import { resolve } from 'node:path';
import type { Backend, TemporalAccess } from '../backend.js';
import type { AcquireOptions, LocalServers } from '../../embedded/index.js';
import { type Config, defineConfig } from '../../jobs/config.js';
import { sha256 } from '../../jobs/identity.js';
import { jsonLogger, withFields } from '../../jobs/log.js';
import { driverFor } from '../../databases/drivers.js';
import { openStore, type Store } from '../../store/store.js';
import { settingsOf, variable } from './settings.js';
import { configuredTemporal, connectTemporal } from './temporal.js';

export interface BackendOptions {
  /** Uses throwaway local servers, whatever is configured. */
  ephemeral?: boolean;
  /** Starts no local Temporal, for commands that need only the database. */
  storeOnly?: boolean;
  /** In place of the configured queue, whatever the environment says. */
  taskQueue?: (configured: string) => string;
  /** In place of starting or joining the local servers in this process. */
  acquire?: (wanted: AcquireOptions) => Promise<LocalServers>;
}

export interface HostedBackend extends Backend {
  /** The local servers in use, which stand in for those that were not configured. */
  local(): Promise<Omit<LocalServers, 'release'>>;
}

/** Remembers a success, so that a server that was down at first is tried again. */
function once<T>(make: () => Promise<T>): { (): Promise<T>; made(): Promise<T | undefined> } {
  let promise: Promise<T> | undefined;
  const get = (): Promise<T> =>
    (promise ??= make().catch((error: unknown) => {
      promise = undefined;
      throw error;
    }));
  return Object.assign(get, { made: async () => promise?.catch(() => undefined) });
}

/** Puts configured servers, or else local ones, behind a configuration. Nothing is touched until it is asked for. */
export function createBackend(config: Config, options: BackendOptions = {}): HostedBackend {
  const { ephemeral = false } = options;
  const settings = {
    ...settingsOf(defineConfig(config)),
    ...(ephemeral && { business: undefined, audit: undefined, migrate: true }),
  };
  for (const source of [settings.business, settings.audit, ...Object.values(settings.sources)])
    if (source) driverFor(source).assertPlausible(source);
  const log = withFields(config.logger ?? jsonLogger, {});
  const closing = new AbortController();
  const outside = once(async () => (ephemeral ? undefined : configuredTemporal(config)));
  // A program that never closes its client must not leave the local servers running.
  const closeOnExit = (): void => void close();

  const local = once(async (): Promise<LocalServers> => {
    const wanted = { postgres: !settings.business, temporal: !options.storeOnly && !(await outside()) };
    if (!wanted.postgres && !wanted.temporal) return { release: () => Promise.resolve() };
    const acquire = options.acquire ?? (await import('../../embedded/index.js')).acquireServers;
    const servers = await acquire({ ...wanted, ephemeral, onNotice: (text) => log.info(text) });
    process.once('beforeExit', closeOnExit);
    return servers;
  });

  const store = once(async (): Promise<Store> => {
    const business = settings.business ?? { database: (await local()).databaseUrl!, setting: 'TOWPATH_HOME' };
    return openStore({ ...settings, business });
  });

  const temporal = once(async (): Promise<TemporalAccess> => {
    const configured = await outside();
    const servers = configured ? undefined : await local();
    const target = configured ?? { connectionOptions: { address: servers?.temporalAddress }, namespace: 'default' };
    // One local Temporal may serve commands for several databases, whose workers must not take each other's jobs.
    const database = [settings.business, settings.audit].map(
      (source) => source && driverFor(source).describe(source.database),
    );
    const isPlain = configured ?? (!database.some(Boolean) && settings.schema === 'towpath');
    const taskQueue =
      settings.taskQueue ?? (isPlain ? 'towpath' : `towpath-${sha256(database, settings.schema).slice(0, 8)}`);
    const home = ephemeral ? 'ephemeral' : resolve(variable('TOWPATH_HOME') ?? '.towpath');
    return {
      ...target,
      client: await connectTemporal(target, config),
      taskQueue: options.taskQueue?.(taskQueue) ?? taskQueue,
      label: configured
        ? `${target.namespace}@${target.connectionOptions.address}`
        : `local:${sha256(hostname(), home).slice(0, 16)}`,
      uiUrl: servers?.uiUrl ?? settings.uiUrl,
      isEmbedded: !configured,
    };
  });

  const close = once(async (): Promise<void> => {
    closing.abort(new Error('The towpath client has been closed.'));
    process.off('beforeExit', closeOnExit);
    await Promise.allSettled([(await store.made())?.close(), (await temporal.made())?.client.connection.close()]);
    await (await local.made())?.release();
  });

  const whileOpen =
    <T>(get: () => Promise<T>) =>
    (): Promise<T> =>
      closing.signal.aborted ? Promise.reject(closing.signal.reason as Error) : get();
  return {
    config,
    log,
    heartbeatTimeout: settings.heartbeatTimeout,
    closed: closing.signal,
    local: whileOpen(local),
    store: whileOpen(store),
    temporal: whileOpen(temporal),
    close,
  };
}
