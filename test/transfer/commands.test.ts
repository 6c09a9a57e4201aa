import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { serverEnv, spawnCli } from '../support/cli.js';
import { createDatabase } from '../support/database.js';
import { range, unique, until } from '../support/engine.js';
import { useFolder } from './support.js';

const { folder, file, path } = useFolder();
const queue = unique('queue');
let database;
beforeAll(async () => void (database = await createDatabase()));
afterAll(() => database.drop());

const start = (...args: string[]) =>
  spawnCli(args, { cwd: folder, env: { ...serverEnv(database.url, queue), TOWPATH_HEARTBEAT_TIMEOUT: '2s' } });
const towpath = (...args: string[]) => start(...args).exited;
const query = async (text: string) => (await database.pool.query({ text, rowMode: 'array' })).rows;

test('skipped records are listed and saved, and with the resume they make the whole table, once', async () => {
  const table = unique('stock');
  await query(`create table ${table} (id int primary key, qty int)`);
  const csv = 'Id;Qty\n1;x\n2;?\n3;y\n4;4\n';
  file(csv, 'stock.csv');
  const args = ['import', 'stock.csv', '--table', table, '--null', '?', '--json'];
  const failed = await towpath(...args, '--max-skips', '1', '--chunk-size', '2');
  expect(failed.status).toBe(1);
  const { executionId } = JSON.parse(failed.stdout);

  const [listed, text, clobbering, saved] = await Promise.all([
    towpath('rejects', executionId, '--json'),
    towpath('rejects', executionId),
    towpath('rejects', executionId, '--out', 'stock.csv'),
    towpath('rejects', executionId, '--out', 'rejects.csv'),
  ]);
  expect(JSON.parse(listed.stdout)).toMatchObject([
    { line: 2, record: '1;x', fatal: false },
    { line: 4, record: '3;y', fatal: true },
  ]);
  expect(text.stdout).toContain('stock.csv line 2, column "Qty": "x" is not an integer.\n  1;x\n');
  expect([clobbering.status, readFileSync(path('stock.csv'), 'utf8')]).toEqual([2, csv]);
  expect(readFileSync(path('rejects.csv'), 'utf8')).toBe('Id;Qty\n1;x\n');
  expect(saved.stderr).toContain('stock.csv line 4 failed the step and is left out');

  file(csv.replace(';y', ';3'), 'stock.csv');
  file('Id;Qty\n1;1\n', 'rejects.csv');
  const mended = await Promise.all([towpath(...args), towpath('import', 'rejects.csv', '--table', table)]);
  expect(mended.map(({ status }) => status)).toEqual([0, 0]);
  const [twice, exported] = await Promise.all([towpath(...args), towpath('export', 'out.csv', '--table', table)]);
  expect([twice.status, exported.status]).toEqual([3, 0]);
  expect(readFileSync(path('out.csv'), 'utf8')).toBe('id,"qty"\n1,1\n2,\n3,3\n4,4\n');
});

test('after a kill the same command attaches, another takes over, and neither may while the first lives', async () => {
  const table = unique('killed');
  // Rows 30 and 60 wait for locks that the test holds.
  await query(`create function wait(id int) returns boolean language sql as 'select pg_advisory_xact_lock_shared(id) is not null';
    create table ${table} (id int check (wait(id)), v text)`);
  const holder = await database.pool.connect();
  await holder.query('select pg_advisory_lock(30), pg_advisory_lock(60)');
  const waitsAt = (id: number) =>
    until(
      async () =>
        (await query(`select from pg_locks where locktype = 'advisory' and objid = ${id} and not granted`)).length,
    );
  const args = ['import', file(`id,v\n${range(80).join(',-\n')},-\n`), '--table', table, '--chunk-size', '10'];

  const first = start(...args);
  await waitsAt(30);
  expect(await towpath(...args, '--null', '-')).toMatchObject({
    status: 3,
    stderr: expect.stringContaining('other options'),
  });
  first.kill('SIGKILL');
  await first.exited;
  await holder.query('select pg_advisory_unlock(30)');

  const second = start(...args);
  await second.says('already running');
  await waitsAt(60);
  second.kill('SIGKILL');
  await second.exited;
  holder.release(true);

  expect((await towpath(...args, '--null', '-')).status).toBe(0);
  expect(await query(`select count(*)::int, count(distinct id)::int, count(v)::int from ${table}`)).toEqual([
    [80, 80, 50],
  ]);
});
