// Ways in which a chunk's data could part from its checkpoint.
import { sql } from 'drizzle-orm';
import { integer, pgTable } from 'drizzle-orm/pg-core';
import pg from 'pg';
import { afterAll, expect, test } from 'vitest';
import { transactionVerb } from '../../../../src/databases/postgres/user-db/transaction-control.js';
import { arrayReader, customWriter, defineJob } from '../../../../src/index.js';
import { createDatabase } from '../../../support/database.js';
import { range, unique, useEngine } from '../../../support/engine.js';

let business, audit, pool;
/** What pg says instead of the answer to the next COMMIT of a chunk, which has happened. */
let doubt: Error | undefined;

class DoubtingClient extends pg.Client {
  hasWritten = false;
  query(...args) {
    const text = args[0].text ?? args[0];
    const answer = super.query(...args);
    this.hasWritten ||= text.startsWith('insert into "numbers');
    if (text !== 'commit' || !this.hasWritten || !doubt) return answer;
    const error = doubt;
    doubt = undefined;
    return answer.then(() => Promise.reject(error));
  }
}

afterAll(async () => {
  await pool.end();
  await Promise.all([business.drop(), audit.drop()]);
});
const engine = useEngine(async () => {
  [business, audit] = await Promise.all([createDatabase(), createDatabase()]);
  pool = new pg.Pool({ connectionString: business.url, Client: DoubtingClient });
  return { database: pool, store: { database: audit.url } };
});

async function numbersTable() {
  const name = unique('numbers');
  await business.pool.query(`create table ${name} (n integer)`);
  const rows = async () => (await business.pool.query(`select n from ${name} order by n`)).rows.map(({ n }) => n);
  return { name, rows, table: pgTable(name, { n: integer('n') }) };
}

test.each([
  ["a pool's query_timeout", new Error('Query read timeout')],
  [
    'a pooler that lost its server',
    Object.assign(new Error('server conn crashed?'), { severity: 'FATAL', code: '08P01' }),
  ],
])('a chunk whose COMMIT was left in doubt by %s is not written again', async (_, error) => {
  const { table, rows } = await numbersTable();
  doubt = error;
  const job = defineJob(unique('doubt')).step('copy', (step) =>
    step
      .readFrom(arrayReader(range(4).map((n) => ({ n }))))
      .writeTo(customWriter((items, { db }) => db.insert(table).values(items)))
      .retry({ maxAttempts: 3, delay: 1 })
      .chunkSize(2),
  );
  expect(await engine.run(job)).toMatchObject({ success: true, steps: [{ itemsWritten: 4 }] });
  expect(doubt).toBeUndefined();
  expect(await rows()).toEqual(range(4));
});

async function runScript(script: string) {
  const { name, rows, table } = await numbersTable();
  const job = defineJob(unique('script')).step('run', (step) =>
    step.execute(async ({ db }) => {
      await db.insert(table).values({ n: 1 });
      await db.execute(sql.raw(script.replaceAll('NUMBERS', name)));
    }),
  );
  return { error: (await engine.run(job)).error?.message, rows: await rows() };
}

test.each([
  'begin; insert into NUMBERS values (2); commit;',
  'insert into NUMBERS values (2); rollback',
  '/* done */ commit',
])('a script that would end the transaction is refused whole: %s', async (script) => {
  expect(await runScript(script)).toEqual({ error: expect.stringContaining('through ctx.db'), rows: [] });
});

test('a script that only mentions the end of a transaction runs', async () => {
  const script = `do $x$ begin insert into NUMBERS values (2); end $x$; select '; commit'; -- ; rollback`;
  expect(await runScript(script)).toEqual({ rows: [1, 2] });
});

test.each([
  ['BEGIN ISOLATION LEVEL SERIALIZABLE;', 'begin'],
  ['-- to be safe\nrollback', 'rollback'],
  ['/* a /* nested */ comment */ end', 'end'],
  ['savepoint a; rollback work to a', undefined],
  [String.raw`select E'\'; commit', "; end", $1, $$; abort$$`, undefined],
  ['create function f() returns int begin atomic select case when true then 1 end; end; select f()', undefined],
  ['select case when true then 1 end; prepare transactions as select', undefined],
])('the verb of %j is %s', (text, verb) => {
  expect(transactionVerb(text)).toBe(verb);
});

test.each([String.raw`select date'\'; commit; --'`, 'select a$b$; commit; select a$b$', "prepare transaction 'a'"])(
  'the end of a transaction is found in %j',
  (text) => expect(() => transactionVerb(text)).toThrow('cannot be run through ctx.db'),
);
