import { bigint, foreignKey, integer, pgTable, serial, text, uuid } from 'drizzle-orm/pg-core';
import { beforeEach, expect, test } from 'vitest';
import { arrayReader, defineJob, tableUpdater, tableWriter } from '../../../../src/index.js';
import { fanOut } from '../../../../src/jobs/destinations/fan-out.js';
import { range, useDatabase } from './support.js';

const { run, rows, write } = useDatabase();
const orders = pgTable('orders', { id: bigint({ mode: 'number' }).primaryKey(), no: text(), ref: text() });
const lines = pgTable('lines', {
  id: uuid().primaryKey(),
  orderId: bigint('order_id', { mode: 'number' }).references(() => orders.id),
  no: text(),
});
const details = pgTable('details', { lineId: uuid('line_id'), no: text() }, (own) => [
  foreignKey({ columns: [own.lineId], foreignColumns: [lines.id] }),
]);
beforeEach(() =>
  run(`
    create table orders (id bigint generated always as identity (start 9007199254740993) primary key, no text unique, ref text unique);
    create table lines (id uuid primary key default gen_random_uuid(), order_id bigint not null references orders, no text check (no <> 'bad'));
    create table details (line_id uuid not null references lines, no text)`),
);

const both = (options = {}, head = (item) => item, own = ({ no }) => [{ no }, { no }]) =>
  fanOut([
    { writer: tableWriter(orders, options), pick: head },
    { writer: tableWriter(lines, { parent: lines.orderId }), pick: own },
  ]);
const items = (...numbers) => numbers.map((no) => ({ no }));
/** Each line's own number, and that of its order. */
const pairs = async () =>
  (await rows('select distinct l.no, o.no from lines l join orders o on o.id = order_id order by 1, 2')).map(String);
const trigger = (body) =>
  run(`create function f() returns trigger language plpgsql as $$ begin ${body}; return new; end $$;
    create trigger t before insert on orders for each row execute function f()`);

test('keys pass down a chain exactly, whatever JavaScript would make of them', async () => {
  const writer = fanOut([
    { writer: tableWriter(orders) },
    { writer: tableWriter(lines, { parent: lines.orderId }) },
    { writer: tableWriter(details, { parent: details.lineId }), pick: (item) => [item, item] },
  ]);
  expect(await write(writer, items(...range(2500).map(String)))).toEqual([]);
  expect(
    await rows(`select count(*)::int from details d join lines l on l.id = line_id join orders o on o.id = order_id
      where d.no = l.no and l.no = o.no`),
  ).toEqual([[5000]]);
});

test('a record that either table refuses leaves nothing, and moves no key to another', async () => {
  expect(await write(both(), items('a', 'bad', 'b', 'a', 'c'))).toEqual([
    [1, '23514'],
    [3, '23505'],
  ]);
  expect(await pairs()).toEqual(['a,a', 'b,b', 'c,c']);
  expect(await rows('select count(*)::int from orders')).toEqual([[3]]);
});

test.each([
  ['update', { action: 'update', target: orders.no }],
  ['ignore, with a target', { action: 'ignore', target: orders.no }],
  ['ignore', 'ignore'],
])('%s finds the row that was there', async (_, onConflict) => {
  await run(`insert into orders (no) values ('d'), ('b')`);
  const given = items('a', 'b', 'c', 'a', 'd', null).map((item, at) => ({ ...item, ref: `r${at}` }));
  expect(await write(both({ onConflict }), given)).toEqual([]);
  expect(await pairs()).toEqual(['a,a', 'b,b', 'c,c', 'd,d', ',']);
});

test('an ignored row that meets two others has no parent, and one that meets an earlier record has that', async () => {
  await run(`insert into orders (no, ref) values ('a', '1'), ('b', '2')`);
  const given = ['a2', 'x1', 'c3', 'c4', 'd4'].map(([no, ref]) => ({ no, ref }));
  expect(await write(both({ onConflict: 'ignore' }), given)).toEqual([[0, expect.stringContaining('`target`')]]);
  expect(await pairs()).toEqual(['c,c', 'd,d', 'x,a']);
});

test('a row that a trigger drops takes only its own record with it', async () => {
  await trigger(`if new.no = 'b' then return null; end if`);
  expect(await write(both(), items('a', 'b', 'c', 'd'))).toEqual([[1, expect.stringContaining('trigger drop it')]]);
  expect(await pairs()).toEqual(['a,a', 'c,c', 'd,d']);
});

test('a row whose key a trigger changes is not mistaken for the one that has the given key', async () => {
  await run(`insert into orders (no) values ('A'), ('b')`);
  await trigger('new.no = lower(new.no)');
  expect(await write(both({ onConflict: 'ignore' }), items('A', 'b'))).toEqual([]);
  expect((await pairs()).sort()).toEqual(['A,a', 'b,b']);
});

test('lines need just one order', async () => {
  const heads = { none: [], two: items('x', 'y'), one: items('one'), childless: items('p', 'q') };
  const writer = both(
    {},
    ({ no }) => heads[no],
    ({ no }) => (no === 'childless' ? null : { no }),
  );
  expect(await write(writer, items(...Object.keys(heads)))).toEqual([
    [0, expect.stringContaining('lines.order_id cannot be filled: the record has no row for "orders"')],
    [1, expect.stringContaining('the record has 2 rows for "orders"')],
  ]);
  expect(await rows('select no from orders order by no')).toEqual([['one'], ['p'], ['q']]);
});

test('a table may be its own parent, by a serial', async () => {
  await run('create table nodes (id serial primary key, up int references nodes, no text)');
  const nodes = pgTable('nodes', { id: serial().primaryKey(), up: integer().references(() => nodes.id), no: text() });
  const writer = fanOut([{ writer: tableWriter(nodes) }, { writer: tableWriter(nodes, { parent: nodes.up }) }]);
  await write(writer, items('a', 'b'));
  expect((await rows('select id, up, no from nodes order by id')).join(' ')).toBe('1,,a 2,,b 3,1,a 4,2,b');
});

test('what cannot work is refused when the job is defined', () => {
  const define =
    (...writers) =>
    () =>
      defineJob('job').step('load', (step) =>
        writers.reduce((to, one) => to.writeTo(one), step.readFrom(arrayReader([]))),
      );
  const child = tableWriter(lines, { parent: lines.orderId });
  expect(() => tableWriter(lines, { parent: lines.no })).toThrow('lines.no has no foreign key');
  for (const parent of [orders.id, lines.ordreId])
    expect(() => tableWriter(lines, { parent })).toThrow('takes only columns of table "lines"');
  for (const writers of [[child], [child, tableWriter(orders)], [tableUpdater(orders), child]])
    expect(define(...writers)).toThrow('no earlier destination is a tableWriter of that table');
  expect(define(tableWriter(orders, { replace: true }), child)).toThrow('not there until the step completes');
  expect(define(tableWriter(orders, { replace: true }), tableUpdater(orders))).toThrow('writes to "orders" twice');
  expect(define(() => tableWriter(orders), child)).not.toThrow();
});
