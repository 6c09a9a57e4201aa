import { createRequire } from 'node:module';
import { drizzle } from 'drizzle-orm/node-postgres';
import pg from 'pg';
import { expect, onTestFinished, test } from 'vitest';
import { settingsOf } from '../../../src/client/servers/settings.js';
import { configuredTemporal } from '../../../src/client/servers/temporal.js';
import { ConfigurationError, createClient } from '../../../src/index.js';
import { createTestEnvironment } from '../../../src/testing/index.js';
import { ROOT, serverEnv, towpath } from '../../support/cli.js';
import { unique } from '../../support/engine.js';
import { deployment, fileWith, setVariables, trivialJob } from '../../workers/guest/support.js';

const TLS = ['CLIENT_CERT', 'CLIENT_KEY', 'SERVER_CA_CERT'].flatMap((name) => [`${name}_PATH`, `${name}_DATA`]);
const EMPTY = Object.fromEntries(
  [
    ...['ADDRESS', 'NAMESPACE', 'API_KEY', 'PROFILE', 'CONFIG_FILE', 'CODEC_ENDPOINT', 'GRPC_META_TEAM', 'TLS'],
    ...[...TLS, 'SERVER_NAME', 'DISABLE_HOST_VERIFICATION'].map((name) => `TLS_${name}`),
  ]
    .map((name) => `TEMPORAL_${name}`)
    .concat(
      ['STORE_URL', 'SCHEMA', 'UI_URL', 'TASK_QUEUE', 'HEARTBEAT_TIMEOUT', 'HOME'].map((name) => `TOWPATH_${name}`),
    )
    .concat('PGSSLMODE')
    .map((name) => [name, '']),
);

test('a job runs with every variable empty', async () => {
  const { database, taskQueue } = await deployment();
  const env = { ...EMPTY, ...serverEnv(database.url, taskQueue), JOB: unique('job') };
  const ran = await towpath(['run', env.JOB, '--worker', '--config', `${ROOT}test/client/towpath.config.js`], {
    env,
  });
  expect(ran).toMatchObject({ status: 0 });
});

test("an empty variable hides nothing of Temporal's profile, and an empty option nothing of a variable", async () => {
  const profile =
    '[profile.default]\naddress = "localhost:1"\nnamespace = "batch"\napi_key = "key"\ngrpc_meta = { team = "a" }';
  setVariables({ ...EMPTY, TEMPORAL_CONFIG_FILE: fileWith(profile), TOWPATH_SCHEMA: 'batch', TOWPATH_UI_URL: 'ui' });
  expect(await configuredTemporal({})).toEqual({
    namespace: 'batch',
    connectionOptions: { address: 'localhost:1', apiKey: 'key', tls: true, metadata: { team: 'a' } },
  });
  expect(
    settingsOf({ store: { schema: '' }, temporal: { uiUrl: '' }, taskQueue: '', heartbeatTimeout: '' }),
  ).toMatchObject({ schema: 'batch', uiUrl: 'ui', taskQueue: undefined, heartbeatTimeout: undefined });
});

const URL_TEXT = 'postgres://app:hunter2@127.0.0.1:1/app';

// Drivers that are not installed are stood in for by the members that they have.
test.each([
  ['a single pg client', new pg.Client(URL_TEXT)],
  ['a Drizzle instance', drizzle(URL_TEXT)],
  ['an object of settings', { connectionString: URL_TEXT }],
  ['an object of settings', { host: '127.0.0.1', password: 'hunter2' }],
  ['a promise', Promise.resolve(URL_TEXT)],
  ['a URL object', new URL(URL_TEXT)],
  ['a postgres.js client', Object.assign(() => {}, { unsafe() {}, end() {}, options: { pass: 'hunter2' } })],
  ['a MySQL client', { query() {}, on() {}, off() {}, getConnection() {}, escapeId() {} }],
  ['a Prisma client', { $connect() {}, $queryRaw() {} }],
  ['neither', 5432],
])('a database that is %s is refused', (what, database) => {
  for (const [option, config] of Object.entries({
    database: { database },
    'store.database': { store: { database } },
  })) {
    const create = () => createClient(config);
    expect(create).toThrow(ConfigurationError);
    expect(create).toThrow(`"${option}" in the configuration takes a URL or a \`pg\` pool, but is ${what}.`);
    expect(create).not.toThrow('hunter2');
  }
});

test("the command line and the test environment refuse another driver's client, with no stack", async () => {
  const config = fileWith('export default { database: Object.assign(() => {}, { unsafe() {} }) };', 'config.mjs');
  expect(await towpath(['runs', '--config', config])).toEqual({
    status: 2,
    stdout: '',
    stderr:
      '"database" in the configuration takes a URL or a `pg` pool, but is a postgres.js client. Pass its URL instead.\n',
  });
  await expect(createTestEnvironment({ database: drizzle(URL_TEXT) })).rejects.toThrow(
    '"database" in createTestEnvironment() takes a URL or a `pg` pool, but is a Drizzle instance.',
  );
});

test('a pool from another copy of pg runs a job', async () => {
  const require = createRequire(import.meta.url);
  for (const path of Object.keys(require.cache)) if (/node_modules.pg(-\w+)?\b/.test(path)) delete require.cache[path];
  const { Pool } = require('pg');
  const shared = {};
  const job = trivialJob();
  const site = await deployment([job], shared);
  const pool = (shared.database = new Pool({ connectionString: site.database.url }));
  onTestFinished(() => pool.end());
  expect(pool).not.toBeInstanceOf(pg.Pool);
  await site.worker();
  expect((await site.client().run(job)).status).toBe('completed');
});
