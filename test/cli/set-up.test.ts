import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, inject, onTestFinished, test } from 'vitest';
import { checkNode } from '../../src/workers/doctor/index.js';
import { ROOT, serverEnv, towpath } from '../support/cli.js';
import { createDatabase, queryOnce } from '../support/database.js';
import { unique, useEngine } from '../support/engine.js';
import { emptyFolder } from '../client/support.js';

const engine = useEngine();
const CONFIG = ['--config', `${ROOT}test/client/towpath.config.js`];

async function database() {
  const made = await createDatabase();
  onTestFinished(() => made.drop());
  const tables = async (schema = 'towpath') =>
    (await made.pool.query('select tablename from pg_tables where schemaname = $1 order by 1', [schema])).rows.map(
      ({ tablename }) => tablename,
    );
  return { ...made, tables };
}

async function doctor(options, args = []) {
  const { status, stdout } = await towpath(['doctor', '--json', ...args], { cwd: emptyFolder(), ...options });
  const { checks } = JSON.parse(stdout);
  return { status, stdout, ...Object.fromEntries(checks.map((c) => [c.name, `${c.status}: ${c.message}`])) };
}

test('what init writes runs on the local servers with no other package, and is never overwritten', async () => {
  const cwd = emptyFolder();
  const options = { cwd, env: { TOWPATH_HOME: join(emptyFolder(), 'state') } };
  expect((await towpath(['init'], options)).status).toBe(0);
  expect(await doctor(options)).toMatchObject({ status: 0, postgres: expect.stringContaining('first run will make') });
  expect(existsSync(options.env.TOWPATH_HOME)).toBe(false);

  const stopped = JSON.parse((await towpath(['run', 'orders', '--limit', '2', '--json'], options)).stdout);
  const restarted = await towpath(['restart', stopped.executionId, '--json'], options);
  expect(JSON.parse(restarted.stdout).steps[0]).toMatchObject({ itemsRead: 4, itemsWritten: 3, errorsSkipped: 1 });
  expect(readFileSync(join(cwd, 'sample-orders.jsonl'), 'utf8')).toContain('"customer":"UMBRELLA"');

  for (const file of ['towpath.config.js', 'sample-orders.csv', 'sample-orders.jsonl']) {
    const taken = emptyFolder();
    writeFileSync(join(taken, file), 'mine');
    expect(await towpath(['init'], { cwd: taken })).toMatchObject({ status: 3, stderr: expect.stringContaining(file) });
    expect([readdirSync(taken), readFileSync(join(taken, file), 'utf8')]).toEqual([[file], 'mine']);
  }
});

test('a role with no DDL rights runs jobs once the printed script and the documented grants are applied', async () => {
  const role = unique('app');
  await queryOnce(inject('postgresUrl'), `create role ${role} login password 'secret'`);
  onTestFinished(() => queryOnce(inject('postgresUrl'), `drop role ${role}`));
  const owner = await database();
  const url = Object.assign(new URL(owner.url), { username: role, password: 'secret' }).href;
  const env = { ...serverEnv(url, unique('queue')), JOB: unique('job'), NO_MIGRATE: '1' };
  const cwd = emptyFolder();

  const [runs, migrate, script] = await Promise.all([
    towpath(['runs', ...CONFIG], { env }),
    towpath(['migrate', ...CONFIG], { env }),
    towpath(['migrate', '--sql'], { cwd }),
  ]);
  expect(runs).toMatchObject({ status: 2, stderr: expect.stringContaining('missing or out of date') });
  expect(migrate).toMatchObject({ status: 2, stderr: expect.stringContaining('may not create its tables') });
  expect(readdirSync(cwd)).toEqual([]);
  // Twice, since it must be safe on a database of any version.
  await owner.pool.query(script.stdout + script.stdout);
  expect((await doctor({ env }, CONFIG))['audit-tables']).toMatch(/^failed: This role may not use the schema/);

  const [, grants] = /```sql\n(grant [^`]+)```/.exec(readFileSync(`${ROOT}docs/operating.md`, 'utf8'));
  await owner.pool.query(grants.replaceAll('app_role', role));
  const ran = await towpath(['run', env.JOB, '--worker', '--json', ...CONFIG], { env });
  expect(JSON.parse(ran.stdout).status).toBe('completed');
  const reset = await towpath(['reset', env.JOB, '--yes', ...CONFIG], { env });
  expect(reset.stdout).toContain('Deleted 1 instance');
});

test('migrate puts each part in its own database, though the configuration turns migration off', async () => {
  const [business, audit] = await Promise.all([database(), database()]);
  const stores = { DATABASE_URL: business.url, TOWPATH_STORE_URL: audit.url, TOWPATH_SCHEMA: 'batch' };
  const options = { cwd: emptyFolder(), env: { ...stores, JOB: 'job', NO_MIGRATE: '1' } };
  const migrate = async () => JSON.parse((await towpath(['migrate', '--json', ...CONFIG], options)).stdout);

  expect([await migrate(), await migrate()]).toEqual([true, false].map((migrated) => ({ schema: 'batch', migrated })));
  expect(await business.tables('batch')).toEqual(['checkpoints', 'migrations']);
  expect(await audit.tables('batch')).toContain('executions');
  expect(await audit.tables('batch')).not.toContain('checkpoints');
  const [both, one] = await Promise.all(
    [[], ['--part', 'audit']].map((part) => towpath(['migrate', '--sql', ...part], options)),
  );
  expect(both).toMatchObject({ status: 2, stderr: expect.stringContaining('--part audit') });
  expect(one.stdout).toContain('create table "batch".executions');
  expect(one.stdout).not.toContain('checkpoints');
  expect(readdirSync(options.cwd)).toEqual([]);
});

test('doctor passes a working set-up, and counts its worker', async () => {
  const env = { ...serverEnv(engine.database.url, engine.config.taskQueue), JOB: 'job' };
  const { status, stdout, ...checks } = await doctor({ env }, CONFIG);
  expect(status).toBe(0);
  expect(Object.entries(checks).map(([name, text]) => `${name} ${text.split(':')[0]}`)).toEqual(
    [
      ...[
        'node',
        'configuration',
        'postgres',
        'postgres-tls',
        'pooler',
        'writable',
        'durability',
        'encoding',
        'takeover',
      ],
      ...['checkpoints-tables', 'audit-tables', 'connections'],
      ...['temporal', 'temporal-tls', 'namespace', 'workers', 'task-queue', 'codec'],
      // The tests' Postgres runs without fsync.
    ].map((name) => `${name} ${name === 'durability' ? 'warning' : 'ok'}`),
  );
  expect(checks.workers).toMatch(/^ok: 1 polled/);
  expect(stdout).not.toContain(new URL(engine.database.url).password);
});

test('doctor names each fault, goes on after one, and creates no table', async () => {
  const empty = await database();
  const env = serverEnv(empty.url, unique('queue'));
  const [greedy, broken] = [emptyFolder(), emptyFolder()];
  writeFileSync(join(greedy, 'towpath.config.js'), 'export default { poolSize: 5000 };');
  writeFileSync(join(broken, 'towpath.config.js'), 'export default { poolsize: 5 };');
  const wrongUrl = Object.assign(new URL(empty.url), { password: 'mistaken' }).href;
  const [warned, failed, unread] = await Promise.all([
    doctor({ env, cwd: greedy }),
    doctor({ env: { ...env, DATABASE_URL: wrongUrl, TEMPORAL_NAMESPACE: 'nowhere' } }),
    doctor({ env, cwd: broken }),
  ]);

  expect(warned).toMatchObject({
    status: 0,
    connections: expect.stringMatching(/^warning: 1 worker with a pool of 5000/),
    workers: expect.stringMatching(/^warning: None on task queue/),
  });
  expect(await empty.tables()).toEqual([]);
  expect(failed).toMatchObject({
    status: 1,
    postgres: expect.stringMatching(/^failed: .*password authentication failed/),
    namespace: expect.stringMatching(/^failed: Temporal has no namespace "nowhere"/),
  });
  expect(failed.stdout).not.toContain('mistaken');
  expect(unread).toMatchObject({ status: 1, configuration: expect.stringContaining('Did you mean "poolSize"?') });
  expect(['18.20.0', '20.14.0', '20.15.0', '22.1.0'].map((version) => checkNode(version).status)).toEqual([
    'failed',
    'failed',
    'ok',
    'ok',
  ]);
});
