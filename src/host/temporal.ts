import type { ConnectionOptions } from '@temporalio/client';
import { type TemporalAccess, temporalUnusable } from '../client/backend.js';
import type { Config } from '../jobs/config.js';
import { ConfigurationError } from '../jobs/errors.js';
import { toFailure } from '../jobs/failure.js';

export interface TemporalTarget {
  connectionOptions: ConnectionOptions;
  namespace: string;
}

/** The outside Temporal that the configuration, Temporal's own variables or its profiles select, if any. */
export async function configuredTemporal(config: Config): Promise<TemporalTarget | undefined> {
  const { loadClientConnectConfig } = await import('@temporalio/envconfig');
  let loaded;
  try {
    loaded = loadClientConnectConfig();
  } catch (error) {
    throw new ConfigurationError(`Temporal's settings cannot be read: ${toFailure(error).message}`);
  }
  const address = config.temporal?.address || loaded.connectionOptions.address;
  if (!address) return undefined;
  return {
    connectionOptions: { ...loaded.connectionOptions, address },
    namespace: config.temporal?.namespace || loaded.namespace || 'default',
  };
}

export async function connectTemporal({
  connectionOptions,
  namespace,
}: TemporalTarget): Promise<TemporalAccess['client']> {
  const { Client, Connection } = await import('@temporalio/client');
  let connection;
  try {
    connection = Connection.lazy({ ...connectionOptions, connectTimeout: '5s' });
    await connection.ensureConnected();
    return new Client({ connection, namespace });
  } catch (error) {
    await connection?.close().catch(() => undefined);
    throw temporalUnusable({ connectionOptions, namespace }, error);
  }
}
