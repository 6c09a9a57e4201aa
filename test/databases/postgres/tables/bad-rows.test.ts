import { sql } from 'drizzle-orm';
import { integer, jsonb, numeric, pgTable, text, timestamp } from 'drizzle-orm/pg-core';
import fc from 'fast-check';
import { tableWriter } from 'towpath';
import { describe, expect, test, vi } from 'vitest';
import { blamedLine } from '../../../../src/databases/postgres/tables/copy-lines.js';
import { openWriter } from '../../../support/sessions.js';
import { range, useDatabase } from './support.js';

const database = useDatabase();
const { run, rows, write } = database;

const items = pgTable('items', { id: numeric().primaryKey(), name: text(), parent: integer() });
const createItems = `create table parents (id int primary key); insert into parents values (1);
  create table items (id numeric primary key, name varchar(3) default 'dft' check (name <> 'bad'), parent int references parents)`;

test.each([undefined, 'ignore', 'update'])(
  'with onConflict %s, any mix of good and bad rows ends as it would row by row',
  async (onConflict) => {
    await run(createItems);
    const rarely = (usual, ...rare) => fc.constantFrom(...usual, ...usual, ...usual, ...usual, ...rare);
    const item = fc.record({
      id: fc.tuple(fc.nat(20), rarely([''], '.0')).map((parts) => parts.join('')),
      name: rarely(['a', 'b\n', undefined, null], 'bad', 'long', '\0', sql`'s' || 'q'`),
      parent: rarely([1, undefined], 2),
    });
    const dump = () => rows('select id::text, name, parent from items order by id');
    const property = fc.asyncProperty(
      fc.array(item, { maxLength: 30, size: 'max' }),
      fc.constantFrom(1, 4, 100),
      async (list, piece) => {
        await run('delete from items');
        const bad = [];
        for (const [ordinal, { id, ...set }] of list.entries()) {
          const insert = database
            .db()
            .insert(items)
            .values({ id, ...set });
          const gives = Object.values(set).some((value) => value !== undefined);
          if (onConflict === 'update' && gives) insert.onConflictDoUpdate({ target: items.id, set });
          else if (onConflict) insert.onConflictDoNothing();
          await insert.catch(() => bad.push(ordinal));
        }
        const expected = await dump();
        await run('delete from items');
        const refused = await write(tableWriter(items, { onConflict }), list, { piece });
        expect(refused.map(([ordinal]) => ordinal)).toEqual(bad);
        expect(await dump()).toEqual(expected);
      },
    );
    await fc.assert(property, { seed: 5, numRuns: 15 });
  },
);

test('scattered duplicates do not make the chunk be sent again and again', async () => {
  await run(
    `create sequence sent; create table items (id numeric primary key, name text, parent int, n int default nextval('sent'))`,
  );
  const list = range(20_000).map((id) => ({ id: String(id % 1000 === 777 ? id - 500 : id) }));
  const refused = await write(tableWriter(items), list);
  expect(refused).toEqual(range(20).map((index) => [index * 1000 + 777, '23505']));
  const [[stored, sent]] = await rows(`select count(*)::int, (select last_value::int from sent) from items`);
  expect(stored).toBe(19_980);
  expect(sent).toBeLessThan(32_000);
});

test('a value that cannot be encoded is the refusal of its record, in order among the others', async () => {
  await run('create table t (id int primary key, at timestamp, note text, data jsonb)');
  const table = pgTable('t', { id: integer(), at: timestamp(), note: text(), data: jsonb() });
  const list = [
    { id: 1 },
    { id: 1 },
    { at: new Date(NaN) },
    { note: 'a\0' },
    { data: 1n },
    { Note: 'x' },
    7,
    { id: 2 },
  ];
  expect(await write(tableWriter(table), list)).toEqual([
    [1, '23505'],
    [2, expect.stringContaining('Column "at"')],
    [3, expect.stringContaining('Column "note" was given a NUL')],
    [4, expect.stringContaining('Column "data"')],
    [5, expect.stringContaining('("Note") is a column of table "t". Did you mean "note"?')],
    [6, expect.stringContaining('was given a number')],
  ]);
  expect(await rows('select id from t order by id')).toEqual([[1], [2]]);
});

test('an error that is no fault of a record is thrown, not refused', async () => {
  await run(`${createItems}; create function boom() returns trigger language plpgsql as 'begin raise ''boom''; end';
    create trigger boom before insert on items for each row execute function boom()`);
  for (const onConflict of [undefined, 'update']) {
    await expect(write(tableWriter(items, { onConflict }), [{ id: '1' }])).rejects.toThrow('boom');
  }
});

test('a spent skip budget ends the write, and nothing stays', async () => {
  await run(createItems);
  const list = ['1', '1', '2', '2', '3'].map((id) => ({ id }));
  await expect(write(tableWriter(items), list, { maxSkips: 1 })).rejects.toThrow('can skip no more');
  expect(await rows('select * from items')).toEqual([]);
});

test('closing a session in the middle of a COPY frees its connection', async () => {
  await run(createItems);
  const open = await openWriter(tableWriter(items), { pool: database.pool });
  await open.write([{ id: '1' }]);
  expect(open.session.holdsConnection()).toBe(true);
  await open.session.close();
  expect((await open.db.execute('rollback')).command).toBe('ROLLBACK');
  await open.close();
});

test('a connection lost in the middle of a COPY is an error, not a hang', async () => {
  await run(createItems);
  const open = await openWriter(tableWriter(items), { pool: database.pool });
  await open.write([{ id: '1' }]);
  await vi.waitUntil(
    async () => (await rows('select from pg_stat_progress_copy where datname = current_database()')).length,
    60_000,
  );
  await run(`select pg_terminate_backend(pid, 5000) from pg_stat_progress_copy where datname = current_database()`);
  await expect(open.write([{ id: '2' }]).then(open.commit)).rejects.toThrow();
  await open.close();
  expect(open.refused).toEqual([]);
});

test.each([
  'COPY t2, line 5, column c3: "7"',
  'COPY t2, Zeile 5',
  't2のCOPY、行 5、列 c3: "7"',
  't2 복사, 5번째 줄',
  'PL/pgSQL function check_t2() line 3 at RAISE\nCOPY t2, line 5: "1"',
])('the blamed line is found in %j', (where) => {
  expect(blamedLine(Object.assign(new Error(), { severity: 'ERROR', code: '23505', where }), 't2')).toBe(4);
});

describe('an upsert', () => {
  const users = pgTable('users', {
    id: integer().primaryKey(),
    email: text(),
    name: text(),
    token: text().$defaultFn(() => 'new'),
    edits: integer()
      .default(1)
      .$onUpdate(() => sql`${users.edits} + ${1}`),
  });
  const upsert = async (onConflict, list) => {
    await run(`create table users (id int primary key, email text unique, name text, token text, edits int default 1);
      insert into users values (1, 'a@', 'Ann', 'old', 1)`);
    const refused = await write(tableWriter(users, { onConflict }), list);
    return [...(await rows('select * from users order by id')), ...refused];
  };

  test('leaves alone what the item does not give, and applies $onUpdate', async () => {
    expect(await upsert('update', [{ id: 1, name: 'Anna' }])).toEqual([[1, 'a@', 'Anna', 'old', 2]]);
  });

  test('on another target keeps the primary key', async () => {
    const list = [{ id: 9, email: 'a@', name: 'Anna' }];
    expect(await upsert({ action: 'update', target: users.email }, list)).toEqual([[1, 'a@', 'Anna', 'old', 2]]);
  });

  test('overwrites only the columns in `set`', async () => {
    const list = [{ id: 1, email: 'b@', name: 'Anna' }];
    expect(await upsert({ action: 'update', set: [users.name] }, list)).toEqual([[1, 'a@', 'Anna', 'old', 2]]);
  });

  test('that ignores one target refuses a clash on another', async () => {
    expect(await upsert({ action: 'ignore', target: [users.id] }, [{ id: 1 }, { id: 2, email: 'a@' }])).toEqual([
      [1, 'a@', 'Ann', 'old', 1],
      [1, '23505'],
    ]);
  });
});
