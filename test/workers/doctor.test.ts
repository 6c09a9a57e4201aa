import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { type AddressInfo, connect, createServer, Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { NativeConnection, Worker } from '@temporalio/worker';
import { sql } from 'drizzle-orm';
import { integer, pgTable, serial } from 'drizzle-orm/pg-core';
import pg from 'pg';
import { expect, inject, onTestFinished, test } from 'vitest';
import { postgresUrl, startPostgres, stopPostgres } from '../../src/embedded/postgres.js';
import { encryptionVerdict } from '../../src/workers/doctor/encryption.js';
import { checkServers } from '../../src/workers/doctor/index.js';
import { hostAndPort } from '../../src/client/servers/tls-handshake.js';
import { defineJob, RecordError, tableReader, tableUpdater, tableWriter } from '../../src/index.js';
import { ROOT } from '../support/cli.js';
import { queryOnce } from '../support/database.js';
import { latch, unique, until } from '../support/engine.js';
import { temporalAddress } from '../support/temporal.js';
import { temporalClient } from '../support/workflows.js';
import { encrypting } from './guest/codec.js';
import { deployment, trivialJob } from './guest/support.js';

const doctor = async (config) =>
  Object.fromEntries((await checkServers(config)).map(({ name, status, message }) => [name, `${status}: ${message}`]));
const urlWith = (url: string, parts) => Object.assign(new URL(url), parts).href;

/** Call it before the databases in which the role gets rights, so that they are dropped first. */
async function createRole() {
  const role = unique('app');
  await queryOnce(inject('postgresUrl'), `create role ${role} login password 'secret'`);
  onTestFinished(() => queryOnce(inject('postgresUrl'), `drop role ${role}`));
  return { role, urlTo: (url: string) => urlWith(url, { username: role, password: 'secret' }) };
}

test('the grants of docs/production.md are enough to read, write, update, skip and take over', async () => {
  const { role, urlTo } = await createRole();
  const orders = pgTable('orders', { id: integer().primaryKey(), total: integer() });
  const invoices = pgTable('invoices', { id: serial().primaryKey(), total: integer() });
  const [reached, state] = [latch(), { holds: true }];
  const job = defineJob(unique('job'))
    .step('bill', (step) =>
      step
        .readFrom(tableReader(orders))
        .processWith(({ id, total }) => (id === 2 ? Promise.reject(new RecordError('bad')) : { total }))
        .writeTo(tableWriter(invoices))
        .skip({ max: 1 })
        .parallel(2),
    )
    .step('clear', (step) =>
      step
        .readFrom(tableReader(orders))
        .processWith((order) => ({ ...order, total: 0 }))
        .writeTo(tableUpdater(orders)),
    )
    .step('hold', (step) =>
      step.execute(({ db }) => state.holds && (reached.open(), db.execute(sql`select pg_sleep(600)`))),
    );
  const shared = {};
  const site = await deployment([job], shared);
  const { pool, url } = site.database;
  await pool.query(`revoke all on database ${new URL(url).pathname.slice(1)} from public; revoke all on schema public from public;
    create table orders (id integer primary key, total integer); insert into orders select n, n from generate_series(1, 4) n;
    create table invoices (id serial primary key, total integer)`);
  await site.client().runs();
  Object.assign(shared, { database: urlTo(url), store: { migrate: false } });
  expect((await doctor(site.config())).postgres).toMatch(/^failed: .*permission denied for database/);

  const [, grants] = /```sql\n([^`]*grant [^`]+)```/.exec(readFileSync(`${ROOT}docs/production.md`, 'utf8'));
  await pool.query(grants.replaceAll('app_role', role).replaceAll('app_db', new URL(url).pathname.slice(1)));
  await site.worker();
  expect(Object.entries(await doctor(site.config())).filter(([, found]) => !found.startsWith('ok'))).toEqual([
    ['durability', expect.stringMatching(/^warning: fsync is off/)],
  ]);

  const client = site.client();
  const { executionId } = await client.start(job);
  await reached;
  const sleepers = async () =>
    (await pool.query("select from pg_stat_activity where usename = $1 and wait_event = 'PgSleep'", [role])).rowCount;
  await until(sleepers);
  state.holds = false;
  await client.stop(executionId, { force: true });
  await until(async () => (await sleepers()) === 0);
  expect((await client.run(job)).status).toBe('completed');
  const { rows } = await pool.query(
    'select array(select total from invoices order by 1) as billed, (select sum(total)::int from orders) as left',
  );
  expect(rows).toEqual([{ billed: [1, 3, 4], left: 0 }]);
  expect(await client.reset(job.name)).toMatchObject({ instances: 1 });
});

test('doctor names a read-only role, another encoding, and a role that may not take over', async () => {
  const { role, urlTo } = await createRole();
  const [server, name] = [inject('postgresUrl'), unique('latin')];
  await queryOnce(
    server,
    `create database ${name} encoding 'LATIN1' locale_provider libc locale 'C' template template0`,
  );
  onTestFinished(() => queryOnce(server, `drop database ${name} with (force)`));
  const url = urlWith(server, { pathname: name });
  await queryOnce(
    url,
    `revoke execute on function pg_terminate_backend from public; alter role ${role} set default_transaction_read_only = on`,
  );
  const found = await doctor({
    database: urlTo(url),
    store: { database: url },
    temporal: { address: temporalAddress() },
  });
  expect(found).toMatchObject({
    writable: expect.stringMatching(/^failed: default_transaction_read_only is on/),
    encoding: expect.stringMatching(/^warning: LATIN1/),
    takeover: expect.stringMatching(/^warning: .* execute on function pg_terminate_backend/),
    'audit-writable': expect.stringMatching(/^ok/),
    'audit-encoding': expect.stringMatching(/^warning: LATIN1/),
  });
});

test('doctor fails a replica', async () => {
  const home = mkdtempSync(join(tmpdir(), 'towpath-test-replica-'));
  onTestFinished(() => rmSync(home, { recursive: true, force: true }));
  await stopPostgres(await startPostgres(home));
  writeFileSync(join(home, 'postgres/data/standby.signal'), '');
  const replica = await startPostgres(home);
  onTestFinished(() => stopPostgres(replica, 'immediate'));
  const found = await doctor({ database: postgresUrl(home, replica), temporal: { address: temporalAddress() } });
  expect(found.writable).toMatch(/^failed: This server is a replica\. Point "database" in the configuration at/);
});

test('doctor sees a pooler by the process id that it makes up', async () => {
  const site = await deployment();
  const keyData = Buffer.from('K\0\0\0\x0c');
  const pooler = createServer((client) => {
    const server = connect(Number(new URL(site.database.url).port), '127.0.0.1');
    for (const socket of [client, server]) socket.on('error', () => {});
    server.on('data', (bytes: Buffer) => bytes.includes(keyData) && bytes.writeInt32BE(-7, bytes.indexOf(keyData) + 5));
    client.pipe(server).pipe(client);
  });
  await once(pooler.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void pooler.close());
  const database = urlWith(site.database.url, { port: (pooler.address() as AddressInfo).port });
  expect((await doctor({ ...site.config(), database })).pooler).toMatch(/^ok: Behind a pooler/);
  expect((await doctor(site.config())).pooler).toBe('ok: None was seen.');
});

test('doctor warns of a server on another machine with no TLS', async () => {
  const site = await deployment();
  // The name is never looked up: the socket goes to the tests' own server.
  class Rerouted extends Socket {
    connect = (port) => Socket.prototype.connect.call(this, port, '127.0.0.1');
  }
  const connectionString = urlWith(site.database.url, { hostname: 'db.invalid' });
  const database = new pg.Pool({ connectionString, stream: () => new Rerouted() });
  onTestFinished(() => database.end());
  expect(await doctor({ ...site.config(), database })).toMatchObject({
    'postgres-tls': expect.stringMatching(/^warning: No TLS, .* db\.invalid .* sslmode=verify-full/),
    'temporal-tls': 'ok: No TLS. The server is on this machine.',
  });
  const addresses = [
    'localhost',
    '127.0.0.1:7233',
    '[::1]:7233',
    ':7233',
    'temporal.invalid:7233',
    'localhost.invalid',
  ];
  expect(addresses.map((address) => encryptionVerdict(hostAndPort(address).host, 'none', '').status).join()).toBe(
    'ok,ok,ok,ok,warning,warning',
  );
});

test("doctor names another application's workers and workflows on the task queue", async () => {
  const site = await deployment();
  const connection = await NativeConnection.connect({ address: temporalAddress() });
  const { taskQueue } = site;
  const worker = await Worker.create({
    connection,
    taskQueue,
    identity: 'shop',
    activities: { charge: async () => {} },
  });
  const handle = await (await temporalClient()).workflow.start('order', { taskQueue, workflowId: taskQueue });
  const found = await worker.runUntil(
    until(async () => {
      const verdict = (await doctor(site.config()))['task-queue'];
      return verdict.includes('shop') && verdict.includes('order') && verdict;
    }),
  );
  await Promise.all([connection.close(), handle.terminate()]);
  expect(found).toMatch(/^warning: .* another application.*\(shop\), and holds workflows .*\("order"\)/);
});

test('doctor finds a codec that workers lack, and one that it lacks itself', async () => {
  const job = trivialJob();
  const site = await deployment([job]);
  const sealed = { payloadCodecs: [encrypting('one')] };
  const codecCheck = (converter, status) =>
    until(async () => {
      const { codec } = await doctor(site.config(converter));
      return codec.startsWith(status) && codec;
    });
  const plain = await site.worker();
  expect(await codecCheck(sealed, 'warning')).toContain('has a codec, but these workers have none');
  await plain.shutdown();
  await site.client(sealed).start(job);
  expect(await codecCheck(undefined, 'failed')).toContain(`Workflow "${job.name}" holds a payload encoded as`);
});
