import { eq, sql } from 'drizzle-orm';
import { bigint, integer, pgTable, text, timestamp } from 'drizzle-orm/pg-core';
import { ConcurrencyConflictError, ConfigurationError, tableReader, tableUpdater } from 'towpath';
import { expect, test, vi } from 'vitest';
import { createEveryType, everyType, everyValue } from './column-types.js';
import { useDatabase } from './support.js';

const database = useDatabase();
const { run, rows, write, read } = database;

const accounts = pgTable('accounts', {
  id: integer().primaryKey(),
  balance: integer(),
  name: text(),
  version: integer(),
});
const versioned = tableUpdater(accounts, { version: accounts.version });
const create = () =>
  run(`create table accounts (id int primary key, balance int check (balance >= 0), name varchar(3), version int);
    insert into accounts select n, 100, 'old', 0 from generate_series(1, 4) n`);
const dump = async () => (await rows('select a::text from accounts a order by id')).flat();

test('every column type is stored as db.update stores it', async () => {
  await run(`${createEveryType}; insert into every_type (id) select generate_series(0, ${everyValue.length - 1})`);
  expect(await write(tableUpdater(everyType), everyValue)).toEqual([]);
  const stored = await rows('select t::text from every_type t order by id');
  for (const row of everyValue) await database.db().update(everyType).set(row).where(eq(everyType.id, row.id));
  expect(stored).toEqual(await rows('select t::text from every_type t order by id'));
});

test('one statement sets only what each item gives, and raises the version', async () => {
  await create();
  await run(`create table log (n int); create function log() returns trigger language plpgsql as 'begin insert into log values (1); return null; end';
    create trigger log after update on accounts execute function log()`);
  const items = [{ id: 2, name: null, rates: [{}] }, { id: 1, balance: 5 }, { id: 3 }];
  await write(
    versioned,
    items.map((item) => ({ ...item, version: 0 })),
  );
  expect(await dump()).toEqual(['(1,5,old,1)', '(2,100,,1)', '(3,100,old,1)', '(4,100,old,0)']);
  expect(await rows('select * from log')).toHaveLength(1);
});

test('SQL values and repeated keys are applied in order', async () => {
  await create();
  const items = [{ balance: 1 }, { balance: 2 }, { balance: sql`${accounts.balance} + ${10}`, name: 'new' }, {}];
  await write(
    tableUpdater(accounts),
    items.map((item) => ({ id: 1, ...item })),
  );
  expect((await dump())[0]).toBe('(1,12,new,0)');
});

test('bad records are refused in order, and text is never cut', async () => {
  await create();
  const items = [{ id: 1, balance: -1 }, { balance: 1 }, { id: 2, name: 'long' }, { id: 3, name: 'new' }];
  expect(await write(versioned, [...items.map((item) => ({ ...item, version: 0 })), { id: 4 }])).toEqual([
    [0, '23514'],
    [1, expect.stringContaining('no value for "id"')],
    [2, '22001'],
    [4, expect.stringContaining('no value for "version"')],
  ]);
  expect(await dump()).toEqual(['(1,100,old,0)', '(2,100,old,0)', '(3,100,new,1)', '(4,100,old,0)']);
});

test('a change that commits while the update waits is a conflict, and is not lost', async () => {
  await create();
  const other = await database.pool.connect();
  await other.query('begin; update accounts set balance = 150, version = 1 where id = 2');
  const items = [4, 2, 1].map((id) => ({ id, balance: 101, version: 0 }));
  const failure = write(versioned, items).catch((error) => error);
  await vi.waitFor(async () => expect(await database.waiting()).toBe(1), 10_000);
  // Locks are taken in key order, not in that of the items.
  const free = await rows('select id from accounts order by id for update skip locked');
  await other.query('commit');
  other.release();
  expect(free).toEqual([[3], [4]]);
  expect(await failure).toBeInstanceOf(ConcurrencyConflictError);
  expect((await failure).message).toContain('accounts (id = 2)');
  expect(await dump()).toEqual(['(1,100,old,0)', '(2,150,old,1)', '(3,100,old,0)', '(4,100,old,0)']);
});

test('an update that waits for a change of another column keeps both', async () => {
  await create();
  const other = await database.pool.connect();
  await other.query(`begin; update accounts set name = 'new' where id = 2`);
  const writing = write(tableUpdater(accounts), [
    { id: 1, name: 'one' },
    { id: 2, balance: 7 },
  ]);
  await vi.waitFor(async () => expect(await database.waiting()).toBe(1), 10_000);
  await other.query('commit');
  other.release();
  await writing;
  expect((await dump()).slice(0, 2)).toEqual(['(1,100,one,0)', '(2,7,new,0)']);
});

test.each([{ id: 9, balance: 1 }, { id: 9 }])('a row that is gone is a conflict for %j', async (item) => {
  await create();
  await expect(write(tableUpdater(accounts), [item])).rejects.toThrow('accounts (id = 9) was deleted');
});

test('a whole row passed on as it was read keeps its digits, and $onUpdate still applies', async () => {
  await run(`create table t (a int, b text, n int, twice int generated always as (n * 2) stored, big bigint,
      created timestamp, changed timestamp, primary key (a, b));
    insert into t (a, b, n, big, created, changed)
    select 1, b, 1, 9007199254740993, '2020-01-01 00:00:00.123999', '2020-01-01 00:00:00.000001' from unnest('{x,y}'::text[]) b`);
  const table = pgTable('t', {
    a: integer(),
    b: text(),
    n: integer(),
    twice: integer(),
    big: bigint({ mode: 'number' }),
    created: timestamp(),
    changed: timestamp().$onUpdate(() => new Date('2030-01-01Z')),
  });
  const [x, y] = await read(tableReader(table));
  await write(tableUpdater(table), [
    { ...x, n: 2 },
    { ...y, big: 1, changed: new Date('2025-01-01Z') },
  ]);
  expect((await rows('select t::text from t order by b')).flat()).toEqual([
    '(1,x,2,4,9007199254740993,"2020-01-01 00:00:00.123999","2030-01-01 00:00:00")',
    '(1,y,1,2,1,"2020-01-01 00:00:00.123999","2025-01-01 00:00:00")',
  ]);
});

test('a version that is no integer column of the table is refused', async () => {
  await create();
  expect(() => tableUpdater(accounts, { version: accounts.verison })).toThrow(ConfigurationError);
  await expect(write(tableUpdater(accounts, { version: accounts.name }), [])).rejects.toThrow('Name an integer column');
});
