import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { exportTable, importFile } from '../../src/index.js';
import { loggerFrom } from '../../src/jobs/log.js';
import { serverEnv, towpath } from '../support/cli.js';
import { createDatabase } from '../support/database.js';
import { latch, range, unique } from '../support/engine.js';
import { temporalAddress } from '../support/temporal.js';
import { useFolder } from './support.js';

const { file, path } = useFolder();
let database, config;
beforeAll(async () => {
  database = await createDatabase();
  const logger = loggerFrom(() => {});
  config = { database: database.url, temporal: { address: temporalAddress() }, taskQueue: unique('queue'), logger };
});
afterAll(() => database.drop());
const query = async (text: string) => (await database.pool.query({ text, rowMode: 'array' })).rows;

test('an import that the command began is finished from code, whose messages name options, and exported', async () => {
  const table = unique('prices');
  await query(`create table ${table} (id int primary key, price numeric(4,1))`);
  const csv = file('id,price\n1,1.5\n2,2.25\n3,?\n');
  const begun = await towpath(['import', csv, '--table', table, '--null', '?', '--limit', '1', '--json'], {
    env: serverEnv(database.url, config.taskQueue),
  });
  expect(JSON.parse(begun.stdout).status).toBe('stopped');

  const options = { table, nulls: ['?'], config };
  expect(await importFile(csv, options)).toMatchObject({
    status: 'failed',
    error: { message: expect.stringContaining('would be rounded to 1 decimal places. Correct it, or pass `round`') },
  });
  expect(await importFile(csv, { ...options, round: true })).toMatchObject({
    name: 'towpath.import',
    status: 'completed',
    steps: [{ itemsWritten: 3 }],
  });
  await expect(importFile(csv, options)).rejects.toMatchObject({
    name: 'RefusalError',
    message: expect.stringContaining('Pass `again`'),
  });

  expect(await exportTable(path('out.csv'), { table, config })).toMatchObject({ status: 'completed' });
  expect(readFileSync(path('out.csv'), 'utf8')).toBe('id,"price"\n1,1.5\n2,2.3\n3,\n');
});

test('progress is reported, and a signal stops the import at a chunk boundary', async () => {
  const table = unique('slow');
  await query(`create table ${table} (id int check (pg_sleep(0.05) is not null))`);
  const stop = new AbortController();
  const seen = [];
  const onProgress = (progress) => progress.itemsWritten > 0 && (seen.push(progress), stop.abort());
  const result = await importFile(file(`id\n${range(2000).join('\n')}\n`), {
    table,
    config,
    chunkSize: 2,
    signal: stop.signal,
    onProgress,
  });
  expect(result.status).toBe('stopped');
  expect(seen[0]).toMatchObject({ step: 'import' });
  expect(await query(`select count(*)::int from ${table}`)).toEqual([[result.steps[0].itemsWritten]]);
});

test('the same call joins an import that is running, and one with other options is refused', async () => {
  const table = unique('held');
  await query(`create table ${table} (id int primary key check (pg_advisory_xact_lock_shared(77) is not null))`);
  const holder = await database.pool.connect();
  await holder.query('select pg_advisory_lock(77)');
  const [csv, options] = [file('id\n1\n2\n'), { table, config, onConflict: 'update', key: ['id'] }];
  const following = () => {
    const hasBegun = latch();
    const result = importFile(csv, { ...options, onProgress: hasBegun.open });
    return Promise.race([hasBegun, result]).then(() => ({ result }));
  };
  const calls = [];
  try {
    calls.push(await following(), await following());
    await expect(importFile(csv, { ...options, round: true })).rejects.toThrow('other options');
  } finally {
    holder.release(true);
  }
  const [first, second] = await Promise.all(calls.map(({ result }) => result));
  expect(first).toMatchObject({ status: 'completed', steps: [{ itemsWritten: 2 }] });
  expect(second).toEqual(first);
});

test.each([
  [{}, /takes a path and a table's name/],
  [{ table: 't', onconflict: 'update' }, /no option "onconflict". Did you mean "onConflict"/],
  [{ table: 't', onConflict: 'replace' }, /`onConflict` is "replace", but must be 'ignore' or 'update'/],
  [{ table: 't', key: 'id' }, /`key` is "id", but must be a list of names/],
  [{ table: 't', format: 'yaml' }, /must be 'csv' or 'jsonl' or 'json' or 'xml'/],
  [{ table: 't', dryRun: 'no' }, /must be true or false/],
  [{ table: 't', limit: 0 }, /limit is 0/],
  [{ table: 't', config: { databse: '' } }, /no option "databse"/],
  [{ table: 'a.b.c' }, /^`table` is "a.b.c"/],
  [{ table: 'absent' }, /no table "absent".* `create` makes it/],
  [{ table: 'absent', create: true, header: 9 }, /`header`/],
])('importFile with %j is a wrong call', async (options, message) => {
  await expect(importFile(file('id\n1\n'), { config, ...options })).rejects.toMatchObject({
    name: 'ConfigurationError',
    message: expect.stringMatching(message),
  });
});

test('exportTable refuses the options of an import, and a mark for JSON Lines', async () => {
  await expect(exportTable(path('a.csv'), { table: 't', create: true })).rejects.toThrow('no option "create"');
  await expect(exportTable(path('a.jsonl'), { table: 't', bom: true })).rejects.toThrow(/^`bom` is for CSV/);
});
