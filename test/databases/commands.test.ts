// Every command, with nothing changed but DATABASE_URL.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { arrayReader, defineJob, tableWriter } from '../../src/index.js';
import { createTestEnvironment } from '../../src/testing/index.js';
import { serverEnv, towpath } from '../support/cli.js';
import { createDatabase } from '../support/database.js';
import { anyTable, DIALECT, execute, integer } from '../support/dialect.js';
import { range, unique } from '../support/engine.js';
import { scratchFolder } from '../support/tables.js';

const HEADER = 'sku,price,big,ok,day,at,utc,note';
const ROWS = [
  '007,12345678901234567890.50,9007199254740,true,2025-03-04,2025-03-04T05:06:07.123456,2040-03-04T05:06:07Z,"a\\b ""ü😀"""',
  'A,0.10,-1,false,1900-01-01,2025-03-04T00:00:01,1960-01-01T00:00:00.5Z,12',
  'a,-3.00,0,true,2025-12-31,2025-03-04T23:59:59,2025-01-01T00:00:00Z,',
];

async function site(audit?) {
  const [cwd, database] = [scratchFolder(), await createDatabase()];
  onTestFinished(database.drop);
  const env = { ...serverEnv(database.url, unique('queue')), ...(audit && { TOWPATH_STORE_URL: audit }) };
  async function run(line: string, status = 0) {
    const result = await towpath(line.split(' '), { env, cwd });
    expect(result.status, result.stderr).toBe(status);
    return result;
  }
  return {
    cwd,
    database,
    run,
    json: async (line: string, status = 0) => JSON.parse((await run(`${line} --json`, status)).stdout),
    write: (name, lines) => writeFileSync(join(cwd, name), `${lines.join('\n')}\n`),
    lines: (name) => readFileSync(join(cwd, name), 'utf8').trimEnd().split(/\r?\n/),
    column: async (text) => (await database.pool.query({ text, rowMode: 'array' })).rows.flat(),
  };
}

test('a file makes its table, comes out as it went in, and its history is kept and purged', async () => {
  const { cwd, run, json, write, lines } = await site();
  write('in.csv', [HEADER, ...ROWS, ROWS[1]]);
  const imported = await json('import in.csv --table goods --create --key sku --max-skips 1');
  expect(imported.steps[0]).toMatchObject({ itemsWritten: 3, errorsSkipped: 1 });
  await run(`rejects ${imported.executionId} --out bad.csv`);
  expect(lines('bad.csv')[1]).toContain(ROWS[1]);

  await run('export out.csv --table goods');
  const [header, ...exported] = lines('out.csv');
  expect([header.replaceAll('"', ''), exported.sort()]).toEqual([HEADER, ROWS.toSorted()]);
  await run('export out.jsonl --table goods');
  expect(JSON.parse(lines('out.jsonl')[0])).toMatchObject({
    sku: '007',
    price: '12345678901234567890.50',
    ok: true,
    note: 'a\\b "ü😀"',
  });

  expect((await json('runs')).executions.map(({ status }) => status)).toEqual(Array(3).fill('completed'));
  expect(await json('purge --older-than 0s')).toMatchObject({ executions: 3 });
  expect(existsSync(join(cwd, '.towpath/postgres'))).toBe(false);
});

test('a dry run makes no table, and refreshing leaves no stage, with the history in another kind of database', async () => {
  const audit = await createDatabase({ dialect: DIALECT === 'postgres' ? 'sqlite' : 'postgres' });
  onTestFinished(audit.drop);
  const { json, write, column } = await site(audit.url);
  const tables = {
    postgres: "select tablename from pg_tables where schemaname = 'public'",
    mysql: 'select table_name from information_schema.tables where table_schema = database()',
    sqlite: "select name from sqlite_schema where type = 'table'",
  }[DIALECT];
  const own = async () => (await column(tables)).filter((name) => !/^towpath_(checkpoints|migrations)$/.test(name));
  const load = async (ids, flags) => {
    write('in.csv', ['id,name', ...ids.map((id) => `${id},n${id}`)]);
    return (await json(`import in.csv --table goods --chunk-size 2 ${flags}`)).steps[0].itemsWritten;
  };
  expect([await load(range(5), '--create --key id --dry-run'), await own()]).toEqual([5, []]);
  await load(range(5), '--create --key id');
  await load([2, 3, 4, 6], '--delete-missing');
  expect((await column('select id from goods order by id')).map(Number)).toEqual([2, 3, 4, 6]);
  await load([7, 8, 9], '--replace');
  expect([(await column('select id from goods order by id')).map(Number), await own()]).toEqual([[7, 8, 9], ['goods']]);
  expect((await audit.pool.query('select from towpath.executions')).rowCount).toBe(4);
});

test('what migrate --sql prints can be applied twice, and the doctor then finds the tables', async () => {
  const { run, json, database } = await site();
  const tablesFound = async () => (await json('doctor')).checks.find(({ name }) => name === 'audit-tables').message;
  expect(await tablesFound()).toContain('The first run will');
  const script = (await run('migrate --sql')).stdout;
  // The tests' own connection to SQLite puts a script into a transaction itself.
  for (let time = 0; time < 2; time++)
    await database.pool.query(DIALECT === 'sqlite' ? script.replace(/^(begin immediate|commit);$/gm, '') : script);
  expect(await tablesFound()).toMatch(/^Version \d+ in schema "towpath"\.$/);
  expect(await json('migrate')).toMatchObject({ migrated: false });
});

test('towpath/testing fails and resumes a job there, and leaves nothing of its own', async () => {
  const { database, column } = await site();
  const environment = await createTestEnvironment({ database: database.url });
  onTestFinished(environment.close);
  await execute(environment.db, 'create table numbers (n integer)' + (DIALECT === 'mysql' ? ' engine = InnoDB' : ''));
  const numbers = anyTable('numbers', { n: integer() });
  const items = range(6).map((n) => ({ n }));
  const job = defineJob('copy').step('copy', (step) => step.readFrom(arrayReader(items)).writeTo(tableWriter(numbers)));
  const failed = await environment.run(job, {}, { failAfter: 3, chunkSize: 2 });
  expect([failed.status, failed.written.copy]).toEqual(['failed', items.slice(0, 2)]);
  expect((await failed.resume()).written.copy).toEqual(items);
  expect(await environment.db.select().from(numbers)).toEqual(items);
  await environment.close();
  if (DIALECT === 'sqlite')
    expect(await column("select name from sqlite_schema where name like 'towpath%'")).toEqual([]);
  if (DIALECT === 'mysql') expect(await column('show tables')).toEqual(['numbers']);
});
