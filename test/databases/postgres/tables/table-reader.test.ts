import { asc, desc, eq, inArray, relations, sql } from 'drizzle-orm';
import * as t from 'drizzle-orm/pg-core';
import fc from 'fast-check';
import pg from 'pg';
import { ConfigurationError, DataSourceError, tableReader } from 'towpath';
import { describe, expect, test, vi } from 'vitest';
import { Unreadable } from '../../../../src/jobs/reader.js';
import { openReader, partitionsOf } from '../../../support/sessions.js';
import { createEveryType, everyType, everyValue } from './column-types.js';
import { range, useDatabase } from './support.js';

const database = useDatabase();
const { run, read } = database;
const idsOf = (rows) => rows.map((row) => row.id);

const accounts = t.pgTable('accounts', { id: t.integer().primaryKey(), balance: t.integer(), done: t.boolean() });
const createAccounts = (count) =>
  run(`create table accounts (id int primary key, balance int, done boolean default false);
    insert into accounts select n, n from generate_series(1, ${count}) n`);
const pending = eq(accounts.done, false);

test('every column type is mapped as db.select() maps it', async () => {
  await run(createEveryType);
  await database.db().insert(everyType).values(everyValue);
  const expected = await database.db().select().from(everyType).orderBy(everyType.id);
  expect(await read(tableReader(everyType), { size: 5 })).toStrictEqual(expected);
});

test.each([
  ['bigint', `9007199254740992 + n`],
  ['numeric', `1 + n * 1e-30`],
  ['float8', `1 + n * 2.3e-16::float8`],
  ['uuid', `md5(n::text)::uuid`],
  ['text collate "und-x-icu"', `(array['', 'a', 'B', 'c"\\', 'NULL', 'é', '{,}'])[n]`],
  ['char(3)', `n::text`],
  ['bytea', `int4send(n * 46)`],
  ['money', `n * 1000.5`],
  [
    'date',
    `(array['-infinity', '0044-03-15 BC', '2024-01-02', '2024-02-01', '2024-03-01', '12345-01-01', 'infinity'])[n]::date`,
  ],
  ['timestamp', `timestamp '2024-01-02' + n * interval '1 microsecond'`],
  ['timestamptz', `timestamptz '2024-01-02 00:00Z' + n * interval '1 microsecond'`],
  ['interval', `interval '-1 year -1 month +2 days -3 hours' + n * interval '1 microsecond'`],
])('a key of type %s resumes and splits exactly, under other settings too', async (type, value) => {
  await run(`create table keyed (key ${type} primary key, n int);
    insert into keyed select ${value}, n from generate_series(1, 7) n`);
  const reader = tableReader(t.pgTable('keyed', { key: t.text(), n: t.integer() }), { lock: 'update' });
  const options = '-c DateStyle=SQL,DMY -c TimeZone=Asia/Kolkata -c IntervalStyle=sql_standard -c bytea_output=escape';
  const pool = new pg.Pool({ connectionString: database.url, options });
  const expected = (await database.rows('select n from keyed order by key')).flat();

  const first = await openReader(reader, { pool });
  const head = await first.read(2);
  const cursor = await first.commit();
  await first.close();
  const partitions = await partitionsOf(reader, 3, { pool });
  await pool.end();
  expect([...head.items, ...(await read(reader, { cursor, size: 2 }))].map((row) => row.n)).toEqual(expected);

  const again = await openReader(reader, { pool: database.pool });
  const identity = (await again.read(2)).records.identity(1);
  await again.close();
  expect(identity).toBe(head.records.identity(1));

  const parts = await Promise.all(partitions.map(({ spec }) => read(reader, { partition: spec })));
  expect(parts.flat().map((row) => row.n)).toEqual(expected);
});

test('any order, with ties, NULLs, a composite key and partitions, gives each row once and in order', async () => {
  await run(`create table grid (a int, b text, x int, y int, z int not null, primary key (b, a));
    insert into grid select n / 3, n % 3, nullif(n % 4, 0), nullif(n % 5 % 3, 1), n % 2 from generate_series(1, 20) n`);
  const columns = { a: t.integer(), b: t.text(), x: t.integer(), y: t.integer(), z: t.integer() };
  const grid = t.pgTable('grid', columns, (own) => [t.primaryKey({ columns: [own.b, own.a] })]);
  const terms = fc.array(fc.tuple(fc.constantFrom(...Object.keys(columns)), fc.constantFrom(asc, desc)), {
    maxLength: 3,
  });
  const property = fc.asyncProperty(terms, fc.constantFrom(2, 7), async (sorts, size) => {
    const orderBy = sorts.map(([name, direction]) => direction(grid[name]));
    const last = sorts.at(-1)?.[1] ?? asc;
    const expected = await database
      .db()
      .select()
      .from(grid)
      .orderBy(...orderBy, last(grid.b), last(grid.a));
    const reader = tableReader(grid, { orderBy });
    expect(await read(reader, { size })).toEqual(expected);
    const [, { spec }] = await partitionsOf(reader, 2, { pool: database.pool });
    const upperHalf = expected.filter(({ a, b }) => b === '2' || (b === '1' && a >= 4));
    expect(await read(reader, { size, partition: spec })).toEqual(upperHalf);
  });
  await fc.assert(property, { seed: 4, numRuns: 25 });
});

describe('while the step writes to the table', () => {
  const setting = (values) => (rows, db) =>
    db
      .update(accounts)
      .set(values)
      .where(inArray(accounts.id, idsOf(rows)));

  test('no row is missed when it changes the filtered column', async () => {
    await createAccounts(10);
    const rows = await read(tableReader(accounts, { where: pending }), { size: 3, each: setting({ done: true }) });
    expect(idsOf(rows)).toEqual(range(10, 1));
  });

  test('the rows that it inserts wait for the next run', async () => {
    await createAccounts(10);
    const each = (rows, db) => db.insert(accounts).values(rows.map(({ id }) => ({ id: id + 10, balance: 5 })));
    expect(idsOf(await read(tableReader(accounts, { orderBy: accounts.balance }), { size: 3, each }))).toEqual(
      range(10, 1),
    );
  });

  test.each(['balance + 4', 'balance + 100', 'null'])(
    'no row is read twice when its sort column becomes %s',
    async (to) => {
      await createAccounts(10);
      const each = (rows, db) => rows.length > 0 && setting({ balance: sql.raw(to) })(rows, db);
      expect(idsOf(await read(tableReader(accounts, { orderBy: accounts.balance }), { size: 3, each }))).toEqual(
        range(10, 1),
      );
    },
  );

  test('moving more rows ahead than a cursor can hold is an error, not a second reading', async () => {
    await createAccounts(3000);
    const each = setting({ balance: 2999 });
    await expect(read(tableReader(accounts, { orderBy: accounts.balance }), { each })).rejects.toThrow('read twice');
  });
});

test('a lock waits, gives the rows as they then are, and goes on past a batch that no longer matches', async () => {
  await createAccounts(5);
  const other = await database.pool.connect();
  await other.query('begin; update accounts set done = id <= 2, balance = 0 where id <= 3');
  const each = async (rows) => {
    const { rows: free } = await run('select id from accounts for update skip locked');
    expect(idsOf(free).filter((id) => idsOf(rows).includes(id))).toEqual([]);
  };
  const reading = read(tableReader(accounts, { where: pending, lock: 'update' }), { size: 2, each });
  await vi.waitFor(async () => expect(await database.waiting()).toBe(1), 10_000);
  await other.query('commit');
  other.release();
  expect((await reading).map(({ id, balance }) => [id, balance])).toEqual([
    [3, 0],
    [4, 4],
    [5, 5],
  ]);
});

describe('load', () => {
  const entries = t.pgTable('entries', { account: t.integer(), n: t.integer() }, (own) => [
    t.primaryKey({ columns: [own.account, own.n] }),
  ]);
  const schema = {
    accounts,
    entries,
    ofAccounts: relations(accounts, ({ many }) => ({ entries: many(entries) })),
    ofEntries: relations(entries, ({ one }) => ({
      owner: one(accounts, { fields: [entries.account], references: [accounts.id] }),
    })),
  };
  const create = async () => {
    await createAccounts(4);
    await run('create table entries (account int, n int, primary key (account, n)); insert into entries values (1, 7)');
  };

  test('gives rows with their relations in key order, without those that stopped matching', async () => {
    await create();
    const load = async (ids, { db }) => {
      await run('update accounts set done = true where id = 2; delete from accounts where id = 3');
      const query = { where: inArray(accounts.id, ids), with: { entries: true }, orderBy: desc(accounts.id) };
      return db.query.accounts.findMany(query);
    };
    expect(await read(tableReader(accounts, { where: pending, load }), { schema })).toMatchObject([
      { id: 1, entries: [{ n: 7 }] },
      { id: 4, entries: [] },
    ]);
  });

  test('is given objects for a composite key', async () => {
    await create();
    expect(await read(tableReader(entries, { load: async (keys) => keys, lock: 'update' }))).toEqual([
      { account: 1, n: 7 },
    ]);
  });

  test.each([
    [[{ balance: 1 }], 'without "id"'],
    [[{ id: 1 }, { id: 1 }], 'twice'],
    [[{ id: 99 }], 'unasked'],
    [undefined, 'no array'],
  ])('that returns %j is refused', async (rows, message) => {
    await create();
    await expect(read(tableReader(accounts, { load: async () => rows }))).rejects.toThrow(message);
  });

  test.each([
    [t.timestamp(), '2024-01-01 00:00:00.000001'],
    [t.bigint({ mode: 'number' }), '9007199254740993'],
  ])('is not given a key that JavaScript has rounded (%#)', async (id, value) => {
    const table = t.pgTable('t', { id });
    await run(`create table t (id ${table.id.getSQLType()} primary key); insert into t values ('${value}')`);
    await expect(read(tableReader(table, { load: async () => [] }))).rejects.toThrow('loses digits');
  });
});

test.each([undefined, async (ids) => ids.map((id) => ({ id, balance: id, done: false }))])(
  'a record is described as it was read, whatever is done to its item (%#)',
  async (load) => {
    await createAccounts(2);
    const open = await openReader(tableReader(accounts, { load }), { pool: database.pool });
    const { items, records } = await open.read(5);
    await open.close();
    items[1].balance = 99;
    expect(records.describe(1)).toEqual({ position: 'accounts (id = 2)', text: '{"id":2,"balance":2,"done":false}' });
    expect(records.identity(1)).toBe('2');
  },
);

test('a row that a custom type cannot map takes no other row with it', async () => {
  await run(`create table t (id int primary key, data text); insert into t values (1, '{'), (2, '[]')`);
  const table = t.pgTable('t', {
    id: t.integer(),
    data: t.customType({ dataType: () => 'text', fromDriver: JSON.parse })(),
  });
  expect(await read(tableReader(table))).toEqual([expect.any(Unreadable), { id: 2, data: [] }]);
});

test.each(['text', 'jsonb'])('batches stay near a megabyte when large %s cells follow small ones', async (type) => {
  await run(`create table t (id int primary key, body ${type});
    insert into t select n, to_json(repeat('x', case when n = 60 then 2000000 when n > 30 then 100000 else 1 end))::text::${type}
    from generate_series(1, 70) n`);
  const sizes = [];
  const each = (rows) => sizes.push(rows.slice(0, -1).reduce((sum, row) => sum + row.body.length, 0));
  const rows = await read(tableReader(t.pgTable('t', { id: t.integer(), body: t.text() })), { each });
  expect(idsOf(rows)).toEqual(range(70, 1));
  expect(Math.max(...sizes)).toBeLessThan(2 ** 20);
});

test('partitions are even in matching rows under skew, and end at the starting maximum', async () => {
  await createAccounts(90);
  await run(
    'insert into accounts select n * 1000000 from generate_series(1, 30) n; update accounts set done = id <= 20',
  );
  const reader = tableReader(accounts, { where: pending });
  const partitions = await partitionsOf(reader, 4, { pool: database.pool });
  await run('insert into accounts values (2000000000)');
  const parts = await Promise.all(partitions.map(({ spec }) => read(reader, { partition: spec })));
  expect(parts.map((part) => part.length)).toEqual([25, 25, 25, 25]);
  expect(partitions.map((partition) => partition.estimate)).toEqual([25, 25, 25, 25]);
  expect(new Set(idsOf(parts.flat())).size).toBe(100);
});

test('an empty table has one partition and no rows', async () => {
  await createAccounts(0);
  const partitions = await partitionsOf(tableReader(accounts), 4, { pool: database.pool });
  expect(partitions).toMatchObject([{ estimate: 0 }]);
  expect(await read(tableReader(accounts), { partition: partitions[0].spec })).toEqual([]);
  expect(await read(tableReader(accounts, { orderBy: accounts.balance }))).toEqual([]);
});

test('a resume knows how many rows remain, and refuses another order', async () => {
  await createAccounts(10);
  const first = await openReader(tableReader(accounts), { pool: database.pool });
  await first.read(3);
  const cursor = await first.commit();
  await first.close();
  const second = await openReader(tableReader(accounts), { pool: database.pool, cursor });
  await second.close();
  expect(second.session.remaining()).toBe(7);
  await expect(read(tableReader(accounts, { orderBy: desc(accounts.id) }), { cursor })).rejects.toThrow('--from-start');
});

test('a key that is missing, repeated or null is refused before any row is read', async () => {
  await run('create table accounts (id int, balance int, done boolean); insert into accounts values (1), (2)');
  await expect(read(tableReader(t.pgTable('accounts', { id: t.integer() })))).rejects.toThrow('needs a primary key');
  expect(idsOf(await read(tableReader(accounts), { size: 1 }))).toEqual([1, 2]);
  for (const value of ['1', 'null']) {
    await run(`truncate accounts; insert into accounts values (1), (${value})`);
    await expect(read(tableReader(accounts))).rejects.toThrow(DataSourceError);
  }
});

test('wrong options are refused when the job is defined', () => {
  for (const options of [{ orderBy: sql`random()` }, { orderBy: [everyType.id] }, { lock: 'share' }]) {
    expect(() => tableReader(accounts, options)).toThrow(ConfigurationError);
  }
});
