import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { sql } from 'drizzle-orm';
import { integer, pgTable } from 'drizzle-orm/pg-core';
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { z } from 'zod';
import {
  arrayReader,
  csvReader,
  csvWriter,
  customWriter,
  defineJob,
  RecordError,
  tableWriter,
} from '../../src/index.js';
import { createTestEnvironment, replayHistory, type TestEnvironment } from '../../src/testing/index.js';
import { createDatabase } from '../support/database.js';

const range = (count) => Array.from({ length: count }, (_, index) => index + 1);
const numbers = pgTable('numbers', { n: integer().primaryKey() });

const load = defineJob('load', { params: z.object({ count: z.number() }) })
  .step('offset', (step) => step.execute(() => 0))
  .step('copy', (step) =>
    step
      .readFrom(({ params }) => arrayReader(range(params.count)))
      .processWith((n, { results }) => ({ n: n + results.offset }))
      .writeTo(tableWriter(numbers))
      .skip({ max: 1 }),
  );
const greet = defineJob('greet')
  .step('say', (step) => step.execute(({ services, log }) => log.info((services as { word: string }).word)))
  .runEvery('1s');

// Stands where a production server would, and counts who calls.
let calls = 0;
const production = createServer((socket) => {
  calls++;
  socket.destroy();
});
const factory = vi.fn(() => ({ word: 'real' }));
let env: TestEnvironment;

const stored = async () => (await env.db.select().from(numbers).orderBy(numbers.n)).map(({ n }) => n);
const empty = () => env.db.execute(sql`drop table if exists numbers; create table numbers (n integer primary key)`);

beforeAll(async () => {
  await new Promise<void>((resolve) => production.listen(0, '127.0.0.1', resolve));
  const address = `127.0.0.1:${(production.address() as { port: number }).port}`;
  const database = `postgres://app@${address}/app`;
  vi.stubEnv('DATABASE_URL', database).stubEnv('TOWPATH_STORE_URL', database).stubEnv('TEMPORAL_ADDRESS', address);
  const config = { jobs: [load, greet], services: factory, database, store: { database }, temporal: { address } };
  env = await createTestEnvironment({ config });
});

afterAll(async () => {
  await env.close();
  production.close();
});

test('it touches no server that the environment or the configuration names', async () => {
  expect(await env.run('greet')).toMatchObject({ status: 'completed' });
  expect(calls).toBe(0);
});

test("given services stand in for the configuration's, run by run", async () => {
  factory.mockClear();
  const runs = await Promise.all([env.run(greet, {}, { services: { word: 'fake' } }), env.run(greet)]);
  expect(runs.map(({ logs }) => logs.filter(({ fields }) => !fields.event).map(({ message }) => message))).toEqual([
    ['fake'],
    ['real'],
  ]);
  expect(factory).toHaveBeenCalledTimes(1);
});

test('what was written leaves out the records that Postgres refused', async () => {
  await empty();
  await env.db.insert(numbers).values({ n: 2 });
  const run = await env.run(load, { count: 3 });
  expect(run.written).toEqual({ copy: [{ n: 1 }, { n: 3 }] });
  expect(run.rejects).toMatchObject([{ step: 'copy', phase: 'write' }]);
});

test('a run fails after so many records, and its resume writes each of the rest once', async () => {
  await empty();
  const failed = await env.run(load, { count: 50 }, { failAfter: 25, chunkSize: 10 });
  expect(failed).toMatchObject({ status: 'failed', error: { type: 'InjectedFailure' } });
  expect(failed.written.copy).toHaveLength(20);
  expect(await stored()).toEqual(range(20));

  const resumed = await failed.resume();
  expect(resumed.written.copy).toEqual(range(50).map((n) => ({ n })));
  expect(await stored()).toEqual(range(50));
  await expect(resumed.resume()).rejects.toThrow('nothing to resume');
});

test('a file that is failed and resumed comes out whole', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'towpath-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const [input, output] = [join(folder, 'in.csv'), join(folder, 'out.csv')];
  writeFileSync(input, 'name\nsame\nsame\nsame\nlast\n');
  const copy = defineJob('copy').step('copy', (step) => step.readFrom(csvReader(input)).writeTo(csvWriter(output)));
  const failed = await env.run(copy, {}, { failAfter: 2 });
  expect([failed.status, failed.written.copy.length]).toEqual(['failed', 2]);
  expect((await failed.resume()).written.copy).toHaveLength(4);
  expect(readFileSync(output, 'utf8').split(/\r?\n/)).toEqual(['name', 'same', 'same', 'same', 'last', '']);
});

test('without a chunk size the records before the failure are committed, and a later run begins anew', async () => {
  const options = { stubWriters: true };
  expect((await env.run(load, { count: 9 }, { ...options, failAfter: 4 })).written.copy).toHaveLength(4);
  expect((await env.run(load, { count: 9 }, options)).written.copy).toHaveLength(9);
});

test('a chunk that was rolled back and tried again counts once, as read and as written', async () => {
  let tries = 0;
  const flaky = defineJob('flaky').step('send', (step) =>
    step
      .readFrom(arrayReader(range(4)))
      .writeTo(
        customWriter((items) => {
          if (++tries === 2) throw new TypeError('busy');
          if (items.includes(4)) throw new RecordError('four');
        }),
      )
      .retry({ on: [TypeError], maxAttempts: 2, delay: 0 })
      .skip({ max: 1 })
      .chunkSize(2),
  );
  expect(await env.run(flaky, {}, { failAfter: 4 })).toMatchObject({
    status: 'completed',
    written: { send: [1, 2, 3] },
  });
});

test('a record that only the commit refuses is not counted as written', async () => {
  await env.db.execute(
    sql`drop table if exists numbers; create table numbers (n integer unique deferrable initially deferred); insert into numbers values (2)`,
  );
  expect((await env.run(load, { count: 3 })).written.copy).toEqual([{ n: 1 }, { n: 3 }]);
});

test('one step runs alone, on given items and results, with no table to write to', async () => {
  await env.db.execute(sql`drop table if exists numbers`);
  const run = await env.runStep(
    load,
    'copy',
    { count: 0 },
    { items: [1, 2], results: { offset: 100 }, stubWriters: true },
  );
  expect(run).toMatchObject({
    steps: [{ name: 'copy', itemsWritten: 2 }],
    written: { copy: [{ n: 101 }, { n: 102 }] },
  });
});

test('a wrong step, result or option is refused by name', async () => {
  await expect(env.runStep(load, 'cpy', { count: 1 })).rejects.toThrow('Did you mean "copy"?');
  await expect(env.runStep(load, 'copy', { count: 1 }, { results: { ofset: 1 } })).rejects.toThrow('"offset"?');
  await expect(env.runStep(load, 'offset', { count: 1 }, { items: [] })).rejects.toThrow('is a tasklet');
  await expect(env.run('load', { count: 1 }, { failAfter: -1 })).rejects.toThrow('failAfter is -1');
});

test('a history replays, and one that this version could not have made does not', async () => {
  const history = await (await env.run(greet)).history();
  await replayHistory(history);
  await expect(replayHistory(history.replace('"runTasklet"', '"runSomething"'))).rejects.toThrow(/determinism/i);
});

test("a given database keeps what the job wrote and nothing of towpath's", async () => {
  const { url, pool, drop } = await createDatabase();
  await pool.query('create table numbers (n integer primary key)');
  const own = await createTestEnvironment({ database: url });
  await own.run(load, { count: 2 }).finally(() => own.close());
  await expect(own.run(load, { count: 2 })).rejects.toThrow('has been closed');
  const { rows } = await pool.query(
    `select (select count(*)::int from numbers) as rows, count(*)::int as schemas from pg_namespace where nspname like 'towpath%'`,
  );
  await drop();
  expect(rows).toEqual([{ rows: 2, schemas: 0 }]);
});

test('a step that writes as another role has its items reported too', async () => {
  await empty();
  await env.db.execute(sql`create role clerk; grant insert on numbers to clerk`);
  const job = defineJob('as-clerk').step('copy', (step) =>
    step
      .settings({ role: 'clerk' })
      .readFrom(arrayReader([{ n: 1 }]))
      .writeTo(tableWriter(numbers)),
  );
  expect(await env.run(job)).toMatchObject({ success: true, written: { copy: [{ n: 1 }] } });
});

test('stubs and injected failures reach a nested job, within a split', async () => {
  const parent = defineJob('parent').split({
    nested: (step) => step.runJob(load, { count: 4 }),
    other: (step) => step.execute(() => undefined),
  });
  await empty();
  const failed = await env.run(parent, {}, { stubWriters: true, failAfter: 2 });
  expect([failed.error.type, failed.written]).toEqual(['InjectedFailure', { 'load/copy': [{ n: 1 }, { n: 2 }] }]);
  expect((await failed.resume()).written['load/copy']).toEqual(range(4).map((n) => ({ n })));
  expect(await env.runStep(parent, 'nested', {}, { stubWriters: true })).toMatchObject({ status: 'completed' });
  expect(await stored()).toEqual([]);
});

test('a step that replaces a table fails and resumes like any other', async () => {
  await empty();
  await env.db.insert(numbers).values({ n: 9 });
  const rows = range(4).map((n) => ({ n }));
  const job = defineJob('swap').step('copy', (step) =>
    step.readFrom(arrayReader(rows)).writeTo(tableWriter(numbers, { replace: true })),
  );
  const failed = await env.run(job, {}, { failAfter: 2 });
  expect(await stored()).toEqual([9]);
  expect((await failed.resume()).written.copy).toEqual(rows);
  expect(await stored()).toEqual(range(4));
});
