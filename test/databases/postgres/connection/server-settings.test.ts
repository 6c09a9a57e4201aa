// Whole jobs and commands on databases that are not set up as Postgres comes.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { sql } from 'drizzle-orm';
import { integer, pgTable, text } from 'drizzle-orm/pg-core';
import { describe, expect, onTestFinished, test } from 'vitest';
import {
  arrayReader,
  customReader,
  defineJob,
  RecordError,
  tableReader,
  tableUpdater,
  tableWriter,
} from '../../../../src/index.js';
import { serverEnv, towpath } from '../../../support/cli.js';
import { createDatabase } from '../../../support/database.js';
import { collect, range, startEngine, unique, until, useEngine } from '../../../support/engine.js';
import { numbersTable, scratchFolder } from '../../../support/tables.js';

const tasklet = (work) => defineJob(unique('job')).step('work', (step) => step.execute(work));
const chunks = (build, name = 'work') => defineJob(unique(name)).step(name, build);
const numbers = (count) => arrayReader(range(count).map((n) => ({ n })));
const rejecting = (isBad) => (item) => (isBad(item) ? Promise.reject(new RecordError('Bad')) : item);

describe.each(['repeatable read', 'serializable'])('when the default isolation level is %s', (level) => {
  const engine = useEngine({}, { settings: { default_transaction_isolation: level } });

  test('four lanes that skip in every chunk complete, with no chunk tried twice', async () => {
    const { table, values } = await numbersTable(engine);
    const job = chunks((step) =>
      step
        .readFrom(numbers(400))
        .processWith(async (item) => (await sleep(1), rejecting(({ n }) => n % 5 === 0)(item)))
        .writeTo(tableWriter(table))
        .skip({ max: 80 })
        .chunkSize(5)
        .throttle({ perSecond: 100_000 })
        .parallel(4),
    );
    const { executionId, success } = await engine.run(job);
    expect(success).toBe(true);
    expect((await engine.client.status(executionId)).steps).toMatchObject([{ errorsSkipped: 80, rollbacks: 0 }]);
    expect(await values()).toHaveLength(320);
  });
});

describe('with odd spellings of values', () => {
  const settings = { datestyle: 'SQL, DMY', timezone: 'Asia/Kathmandu', array_nulls: 'off', synchronous_commit: 'off' };
  const engine = useEngine({}, { settings });

  test('runs and status give true times', async () => {
    const before = Date.now();
    const { executionId } = await engine.run(tasklet(() => {}));
    const status = await engine.client.status(executionId);
    const [listed] = (await engine.client.runs()).executions;
    for (const time of [status.startedAt, status.endedAt, status.steps[0].startedAt, listed.startedAt]) {
      expect(Date.parse(time)).toBeGreaterThanOrEqual(before - 1);
      expect(Date.parse(time)).toBeLessThanOrEqual(Date.now());
    }
  });

  test("ctx.db keeps the server's zone and order of day and month, and its commits are durable", async () => {
    let seen;
    const query =
      "select date '01/02/2024' as day, current_setting('timezone') as zone, current_setting('synchronous_commit') as sync";
    await engine.run(tasklet(async ({ db }) => void ([seen] = (await db.execute(query)).rows)));
    expect(seen).toEqual({ day: '2024-02-01', zone: 'Asia/Kathmandu', sync: 'on' });
  });

  test('a step that chooses a zone has times without one read in it', async () => {
    await engine.query('create table times (at timestamptz)');
    const writer = tableWriter(pgTable('times', { at: text() }));
    const job = chunks((step) =>
      step
        .settings({ timezone: 'Asia/Tokyo' })
        .readFrom(arrayReader([{ at: '1970-01-01 09:00' }]))
        .writeTo(writer),
    );
    expect((await engine.run(job)).steps[0].notes).toBeUndefined();
    expect(await engine.column('select extract(epoch from at)::int from times')).toEqual([0]);
  });
});

describe.each([
  ['LATIN1', 'é'],
  ['EUC_JP', '日本'],
])('in %s', (encoding, own) => {
  const engine = useEngine({}, { encoding });
  const FOREIGN = `${own} € 😀 {U+0041} \\u20ac`;

  test('a record that the database cannot hold is skipped, stored, and given back as it was', async () => {
    await engine.query('create table words (word text)');
    const reader = customReader(function* (after) {
      const words = [own, FOREIGN, 'plain'];
      for (const word of words.slice(words.indexOf(after) + 1)) yield [{ word }, word];
    });
    const writer = tableWriter(pgTable('words', { word: text() }));
    const job = chunks((step) => step.readFrom(reader).writeTo(writer).skip({ max: 1 }).chunkSize(1), 'импорт');
    expect((await engine.run(job, { label: FOREIGN }, { limit: 2 })).status).toBe('stopped');
    const { executionId, steps } = await engine.run(job, { label: FOREIGN });

    expect(steps).toMatchObject([{ name: 'импорт', success: true, itemsWritten: 2, errorsSkipped: 1 }]);
    expect(await collect(engine.client.rejects(executionId))).toMatchObject([
      { record: JSON.stringify({ word: FOREIGN }) },
    ]);
    expect(await engine.client.status(executionId)).toMatchObject({ job: job.name, params: { label: FOREIGN } });
    expect(await engine.column('select record from towpath.step_exceptions')).toEqual([
      expect.stringContaining(`${own} {U+20AC}`),
    ]);
  });

  test.each([
    [FOREIGN, FOREIGN],
    ['NUL \0 and half \ud83d', 'NUL ␀ and half \ufffd'],
  ])('a tasklet fails with its own error: %j', async (message, stored) => {
    const result = await engine.run(tasklet(() => Promise.reject(new Error(message))));
    expect(result).toMatchObject({ status: 'failed', error: { message: stored } });
  });
});

describe('with short timeouts', () => {
  const timeouts = ['statement_timeout', 'idle_in_transaction_session_timeout', 'transaction_timeout'];
  const engine = useEngine({}, { settings: Object.fromEntries(timeouts.map((name) => [name, '500ms'])) });

  test.each([
    ['a COPY', {}],
    ['an upsert', { onConflict: 'ignore' }],
  ])('a chunk whose processors outlast them all completes, with %s', async (_, options) => {
    const { table } = await numbersTable(engine);
    const job = chunks((step) =>
      step
        .readFrom(numbers(2000))
        .processWith(async (item) => (item.n === 1500 && (await sleep(1200)), item))
        .writeTo(tableWriter(table, options))
        .chunkSize(2000),
    );
    expect(await engine.run(job, {}, { signal: AbortSignal.timeout(60_000) })).toMatchObject({
      success: true,
      steps: [{ itemsWritten: 2000 }],
    });
  });

  test("a refused statement is its record's fault, though other records keep the failed transaction idle", async () => {
    const { table, values } = await numbersTable(engine, 'check (n <> 2)');
    const process = async (item, { db }) => (
      item.n === 1 && (await sleep(1200)),
      await db.insert(table).values(item),
      null
    );
    const job = chunks((step) =>
      step.readFrom(numbers(3)).processWith(process, { concurrency: 3 }).writeTo(tableWriter(table)).skip({ max: 1 }),
    );
    expect((await engine.run(job)).steps).toMatchObject([{ success: true, errorsSkipped: 1 }]);
    expect(await values()).toEqual([1, 3]);
  });

  test("the user's own statements keep the server's statement_timeout", async () => {
    let code;
    const work = ({ db }) =>
      db.transaction((tx) => tx.execute('select pg_sleep(30)')).catch(({ cause }) => void ({ code } = cause));
    await engine.run(tasklet(work));
    expect(code).toBe('57014');
  });
});

describe.each(['lock_timeout', 'statement_timeout'])('a locked row that meets %s', (setting) => {
  const engine = useEngine({}, { settings: { [setting]: '300ms' } });
  const touch = (db, table, id) => db.execute(sql`select from ${table} where id = ${id} for update`);
  const WAYS = {
    'in the writer': () => {},
    'in a processor': touch,
    'in a processor that calls it a bad record': (...args) =>
      touch(...args).catch((cause) => Promise.reject(new RecordError('Locked', { cause }))),
    'in a processor that swallows the error': (db, ...rest) => touch(db, ...rest).catch(() => db.execute('select')),
  };

  test.concurrent.for(Object.keys(WAYS))('is waited for, and never skipped: %s', async (way, { expect }) => {
    const name = unique('accounts');
    const table = pgTable(name, { id: integer().primaryKey(), cents: integer() });
    const holder = await engine.database.pool.connect();
    await holder.query(`create table ${name} as select generate_series(1, 3) as id, 0 as cents`);
    await holder.query(`begin; select from ${name} where id = 2 for update`);
    const job = chunks((step) =>
      step
        .readFrom(tableReader(table))
        .processWith(async ({ id, cents }, { db }) => (await WAYS[way](db, table, id), { id, cents: cents + 1 }))
        .writeTo(tableUpdater(table))
        .skip({ max: 9, on: [Error] }),
    );
    const result = engine.run(job);
    await until(() =>
      engine.logs.some((entry) => entry.job === job.name && /^(interrupted|job-ended)$/.test(entry.event)),
    );
    await holder.query('commit').finally(holder.release);
    expect(await result).toMatchObject({ success: true, steps: [{ itemsWritten: 3, errorsSkipped: 0 }] });
    expect(await engine.column(`select cents from ${name}`)).toEqual([1, 1, 1]);
  });
});

test('import and export keep every row under a citext key, in a LATIN1 database with odd settings', async () => {
  const settings = {
    datestyle: 'German',
    timezone: 'Asia/Kathmandu',
    extra_float_digits: '0',
    quote_all_identifiers: 'on',
  };
  const { url, pool, drop } = await createDatabase({ encoding: 'LATIN1', settings });
  onTestFinished(drop);
  await pool.query(`create schema extensions; create extension citext schema extensions;
    create table codes (code extensions.citext primary key, share float8, at timestamptz)`);
  const lines = range(1000).map(
    (n) => `${n % 2 ? 'k' : 'K'}${String(n).padStart(4, '0')},${n / 7},2024-02-01T10:00:00Z`,
  );
  const cwd = scratchFolder();
  writeFileSync(join(cwd, '€.csv'), ['code,share,at', ...lines, '€,1,'].join('\n'));
  const run = (...args) => towpath([...args, '--table', 'codes'], { cwd, env: serverEnv(url, unique('queue')) });

  expect(await run('import', '€.csv', '--max-skips', '1')).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('€,1,'),
  });
  expect(await run('export', 'out.csv')).toMatchObject({ stdout: expect.stringContaining('completed'), status: 0 });
  expect(readFileSync(join(cwd, 'out.csv'), 'utf8').trim().split('\n').slice(1)).toEqual(lines);
});

test('a role that logs in to act as another has its long statements left alone, and ended by a stop', async () => {
  const [login, owner] = [unique('login'), unique('owner')];
  const { url, pool, drop } = await createDatabase();
  onTestFinished(drop);
  const own = Object.assign(new URL(url), { username: login, password: 'secret' });
  await pool.query(`create role ${owner}; create role ${login} login password 'secret' in role ${owner};
    alter role ${login} set role ${owner}; grant create on database ${own.pathname.slice(1)} to ${owner}`);
  const engine = await startEngine({ database: own.href });
  onTestFinished(engine.stop);

  const handle = await engine.start(tasklet(({ db }) => db.execute('select pg_sleep(1000)')));
  // Longer than a silent connection is borne with.
  const longRunning = `select from pg_stat_activity where usename = $1 and wait_event = 'PgSleep' and now() - query_start > '12 s'`;
  await until(async () => (await pool.query(longRunning, [login])).rowCount);
  expect(engine.logs.filter(({ event }) => event === 'interrupted')).toEqual([]);
  await handle.stop();
  expect((await handle.result()).status).toBe('stopped');
});
