import { randomBytes } from 'node:crypto';
import { Client } from '@temporalio/client';
import { TestWorkflowEnvironment } from '@temporalio/testing';
import type { TemporalAccess } from '../client/backend.js';
import { converterOf } from '../client/converter.js';
import { acquireServers, findTemporalBinary } from '../embedded/index.js';
import { freePort, LOOPBACK } from '../embedded/ports.js';
import type { Config } from '../jobs/config.js';
import { ConfigurationError } from '../jobs/errors.js';
import { sourceSettings } from '../store/sources.js';
import { openStore, type Store } from '../store/store.js';

/** Is given what undoes each thing that was started. */
export type Defer = (undo: () => Promise<unknown>) => void;

/** Reads no address from the environment. */
export async function startTemporal(config: Config, defer: Defer): Promise<TemporalAccess> {
  const dataConverter = await converterOf(config);
  const environment = await TestWorkflowEnvironment.createLocal({
    server: {
      executable: { type: 'existing-path', path: await findTemporalBinary() },
      ip: LOOPBACK,
      port: await freePort(),
      log: { format: 'pretty', level: 'never' },
      extraArgs: ['--dynamic-config-value', 'frontend.enableServerVersionCheck=false'],
    },
  });
  defer(() => environment.teardown());
  const namespace = environment.namespace ?? 'default';
  return {
    client: new Client({ connection: environment.connection, namespace, dataConverter }),
    connectionOptions: { address: environment.address },
    namespace,
    taskQueue: 'towpath-test',
    label: 'test',
    uiUrl: undefined,
    isEmbedded: true,
  };
}

/** Opens a store in a schema of its own, so that a given database keeps no trace and its real history is not seen. */
export async function startStore(
  { database: given, sources }: Pick<Config, 'database' | 'sources'>,
  poolSize: number,
  defer: Defer,
): Promise<Store> {
  let database = given;
  if (database === '') throw new ConfigurationError('The test database is empty text. Give a URL, or leave it out.');
  if (database === undefined) {
    const servers = await acquireServers({ postgres: true, temporal: false, ephemeral: true });
    defer(() => servers.release());
    database = servers.databaseUrl!;
  }
  const schema = `towpath_test_${randomBytes(6).toString('hex')}`;
  const business = { database, setting: '"database" in createTestEnvironment()' };
  const store = await openStore({
    business,
    audit: undefined,
    sources: sourceSettings(sources, 'createTestEnvironment()'),
    schema,
    poolSize,
    migrate: true,
  });
  defer(() => store.close());
  defer(() => store.business.forTests(schema).drop());
  return store;
}
