import { desc, sql } from 'drizzle-orm';
import * as lite from 'drizzle-orm/sqlite-core';
import { expect, test } from 'vitest';
import { queryReader, tableReader, tableUpdater, tableWriter } from '../../../src/index.js';
import { useDatabase } from '../tables/support.js';

const ordinalsOf = (refusals) => refusals.map(([ordinal]) => ordinal);
const anything = lite.customType({ dataType: () => 'any' });
const { read, write, rows, run, refresh, inChunk } = useDatabase('sqlite');
const cells = lite.sqliteTable('cells', { id: lite.integer().primaryKey(), v: anything() });

test.each([
  ['integer', [5, 2n ** 63n - 1n], ['abc', 1.5, '', 2n ** 63n, NaN, 1e19, Buffer.from('1'), {}]],
  ['numeric', [0.1, 2n ** 60n], ['007', '12345678901234567890.5', '0.12345678901234567891', 'abc']],
  ['real', [0.1 + 0.2, Infinity], ['abc', NaN]],
  ['text', ['007', '5', "'quoted'", '\\x00', 'a\0b', ''], []],
  ['string', ['abc', 7], ['007', '1.50', '1e3']],
  ['decimal text', ['12345678901234567890.50'], ['abc']],
  ['', [1, 1.5, '1', Buffer.from([0, 255])], []],
])('a column of type "%s" keeps what it takes, and refuses what it would change', async (type, good, bad) => {
  await run(`create table cells (id integer primary key, v ${type})`);
  const given = [...good, ...bad].map((v, id) => ({ id, v }));
  expect(ordinalsOf(await write(tableWriter(cells), given))).toEqual(bad.map((_, at) => good.length + at));
  expect((await read(tableReader(cells))).map(({ v }) => v)).toEqual(good);
});

test('a whole number is stored as one, by the writer and through ctx.db, which refuses NaN', async () => {
  await run('create table cells (id integer primary key, v text)');
  await write(tableWriter(cells), [{ v: 5 }, { v: 0.1 + 0.2 }]);
  await inChunk(({ step }) => step.db.insert(cells).values({ v: 6 }));
  await expect(inChunk(({ step }) => step.db.insert(cells).values({ v: NaN }))).rejects.toThrow();
  expect((await rows('select v from cells')).flat()).toEqual(['5', '0.30000000000000004', '6']);
});

test("Drizzle's types and defaults come back as they went in, and plain SQL gives objects", async () => {
  await run('create table every (id integer primary key, at integer, yes integer, doc text, big blob, kind text)');
  const every = lite.sqliteTable('every', {
    ...{
      id: lite.integer().primaryKey(),
      at: lite.integer({ mode: 'timestamp_ms' }),
      yes: lite.integer({ mode: 'boolean' }),
    },
    ...{
      doc: lite.text({ mode: 'json' }),
      big: lite.blob({ mode: 'bigint' }),
      kind: lite.text().default(sql`'usual'`),
    },
  });
  const given = [1, 2].map((id) => ({ id, at: new Date(1234), yes: true, doc: 12, big: 2n ** 80n }));
  const stored = given.map((row) => ({ ...row, kind: 'usual' }));
  expect([await write(tableWriter(every), given), await write(tableUpdater(every), given)]).toEqual([[], []]);
  expect(await read(tableReader(every))).toEqual(stored);
  expect(
    await read(
      queryReader((db) => db.select().from(every), { key: 'id' }),
      { size: 1 },
    ),
  ).toEqual(stored);
  const plain = ({ step: { db } }) =>
    Promise.all([
      db.all(sql`select id from every`),
      db.get(sql`select 1 where 0`),
      db.batch([db.select().from(every)]),
    ]);
  expect(await inChunk(plain)).toEqual([[{ id: 1 }, { id: 2 }], undefined, [stored]]);
});

test.each([
  [
    '',
    [
      '1',
      '1.5',
      "'1'",
      "'1.5'",
      "x'31'",
      "'\\x31'",
      "char(39) || '1' || char(39)",
      '9007199254740993',
      '9007199254740992',
      '1152921504606847232.0',
      '1152921504606847233',
      '-9e999',
    ],
  ],
  ['text collate nocase', ["'a'", "'B'", "'10'", "'9'", "''"]],
])('a key of type "%s" pages through every row once, whatever its values are', async (type, values) => {
  await run(
    `create table keyed (k ${type} primary key, id int); insert into keyed values ${values.map((k, id) => `(${k}, ${id})`)}`,
  );
  const keyed = lite.sqliteTable('keyed', { k: anything().primaryKey(), id: lite.integer() });
  const sorted = (await rows('select id from keyed order by k')).flat();
  const idsOf = async (reader) => (await read(reader, { size: 1 })).map(({ id }) => id);
  expect(await idsOf(tableReader(keyed, { lock: 'update' }))).toEqual(sorted);
  expect(await idsOf(queryReader(sql`select * from keyed`, { key: 'k' }))).toEqual(sorted);
  expect(await idsOf(tableReader(keyed, { orderBy: desc(keyed.k) }))).toEqual(sorted.toReversed());
});

test('a NULL in a primary key is neither written nor passed over', async () => {
  await run('create table cells (id int primary key, v)');
  expect(
    ordinalsOf(await write(tableWriter(cells), [{ id: 1 }, { id: null }, { id: 1 }, { v: 1 }, { id: 2 }])),
  ).toEqual([1, 2, 3]);
  await run('insert into cells values (null, 1)');
  await expect(read(tableReader(cells))).rejects.toThrow('does not name exactly one row');
});

test.each(['ignore', 'replace', 'rollback', 'fail'])("a table's ON CONFLICT %s drops no row", async (action) => {
  await run(`create table cells (id integer primary key, v unique on conflict ${action})`);
  expect(
    ordinalsOf(
      await write(tableWriter(cells), [
        { id: 1, v: 1 },
        { id: 2, v: 1 },
        { id: 3, v: 3 },
      ]),
    ),
  ).toEqual([1]);
  expect(ordinalsOf(await write(tableUpdater(cells), [{ id: 3, v: 1 }]))).toEqual([0]);
  expect(await rows('select * from cells')).toEqual([
    [1, 1],
    [3, 3],
  ]);
});

test("a trigger's RAISE(FAIL) leaves nothing of its row, and its RAISE(ROLLBACK) fails the chunk", async () => {
  await run(`create table cells (id integer primary key, v); create table log (id);
    create trigger checking after insert on cells begin insert into log values (new.id);
      select case new.v when 1 then raise(fail, 'no') when 2 then raise(rollback, 'never') end; end`);
  expect(ordinalsOf(await write(tableWriter(cells), [{ id: 1, v: 1 }, { id: 2 }]))).toEqual([0]);
  await expect(write(tableWriter(cells), [{ id: 3 }, { id: 4, v: 2 }, { id: 5 }])).rejects.toThrow(
    'undid the whole transaction for one row (never)',
  );
  expect([await rows('select id from cells'), await rows('select id from log')]).toEqual([[[2]], [[2]]]);
});

test("replace holds rows to the table's checks, indexes and foreign keys, and keeps those that others refer to", async () => {
  await run(`create table kinds (id integer primary key); insert into kinds values (1), (2);
    CREATE TABLE \`cells\` ( -- (references)
      [id] integer primary key autoincrement, "v" integer constraint "a b" references "kinds"("id") on delete set null not deferrable default 2,
      note text default 'foreign key (x) references y' /* ) */, constraint "small" check("cells"."id" <> 9),
      FOREIGN KEY (v) REFERENCES kinds ON UPDATE no action);
    create unique index one on cells (lower(v)) where v = 1;
    create table kids (cell references cells on delete cascade);
    insert into cells (id) values (1), (2), (20); delete from cells where id = 20; insert into kids values (1)`);
  const given = [{ id: 1, v: 1 }, { id: 3, v: 3 }, { id: 9 }, { id: 4, v: 1 }, {}];
  expect((await refresh(tableWriter(cells, { replace: true }), given))[0]).toEqual([1, 2, 3]);
  const note = 'foreign key (x) references y';
  expect([await rows('select * from cells'), await rows('select * from kids')]).toEqual([
    [
      [1, 1, note],
      [21, 2, note],
    ],
    [[1]],
  ]);
});

test('replace takes a table whose rows refer to each other, in any order', async () => {
  await run(
    'create table cells (id integer primary key, v int references cells); insert into cells values (1, null), (2, 1)',
  );
  await refresh(tableWriter(cells, { replace: true }), [{ id: 1, v: 3 }, { id: 3 }]);
  await expect(
    refresh(tableWriter(cells, { replace: true }), [{ id: 1, v: 9 }, { id: 3 }], { stepKey: 'next' }),
  ).rejects.toThrow('FOREIGN KEY');
  expect(await rows('select * from cells')).toEqual([
    [1, 3],
    [3, null],
  ]);
});

test.each(['pragma foreign_keys = off', '-- a\n;END', "attach 'other.db' as other", 'PRAGMA main.synchronous(0)'])(
  'a chunk refuses %j',
  async (text) => {
    await expect(
      inChunk(({ step }) =>
        step.db.run(text).catch(({ cause, message }) => Promise.reject(new Error(cause?.message ?? message))),
      ),
    ).rejects.toThrow('{ transaction: false }');
  },
);
