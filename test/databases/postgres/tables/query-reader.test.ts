import { count, eq, gt, sql } from 'drizzle-orm';
import { bigint, integer, pgTable, pgView, timestamp } from 'drizzle-orm/pg-core';
import { beforeEach, expect, test } from 'vitest';
import { queryReader, tableReader } from '../../../../src/index.js';
import { openReader } from '../../../support/sessions.js';
import { range, useDatabase } from './support.js';

const database = useDatabase();
const { run, rows, read, db } = database;
const orders = pgTable('orders', {
  id: bigint({ mode: 'bigint' }).primaryKey(),
  at: timestamp({ withTimezone: true }),
});
const lines = pgTable('lines', { id: integer().primaryKey(), orderId: bigint('order_id', { mode: 'bigint' }) });
beforeEach(() =>
  run(`create table orders (id bigint primary key, at timestamptz); create table lines (id int primary key, order_id bigint);
    insert into orders select 9007199254740992 + n, '2025-01-01 00:00Z'::timestamptz - n * interval '1 microsecond' from generate_series(1, 3) n;
    insert into lines values (1, 9007199254740993), (2, 9007199254740993), (3, 9007199254740994)`),
);
const open = (reader, options = {}) => openReader(reader, { pool: database.pool, ...options });

test('a join gives what awaiting it would, by a key that JavaScript would round', async () => {
  const query = (db) =>
    db
      .select()
      .from(orders)
      .leftJoin(lines, sql`order_id = orders.id and lines.id > ${1}`);
  expect(await read(queryReader(query, { key: 'orders.at' }), { size: 1 })).toEqual(
    await query(db()).orderBy(orders.at),
  );
});

test('plain SQL gives what db.execute would, with its parameters, by several columns', async () => {
  const query = sql`select order_id, -id as "Id", jsonb_build_array(id) as list from lines where id < ${9} -- all`;
  const items = await read(queryReader(query, { key: ['order_id', 'Id'] }), { size: 1 });
  expect(items.map(({ Id }) => Id)).toEqual([-2, -1, -3]);
  expect(items[0]).toEqual({ order_id: '9007199254740993', Id: -2, list: [2] });
  expect(await read(queryReader(sql`select id from lines where false;`, { key: 'id' }))).toEqual([]);
});

test('a dear query is run once to check its key and once to be read, however large its rows', async () => {
  await run(`create sequence runs; create function dear() returns setof int language plpgsql
    as $$ begin perform nextval('runs'), pg_sleep(0.5); return query select generate_series(1, 200); end $$`);
  const session = await open(queryReader(sql`select n, repeat('é', 100000) || n as body from dear() n`, { key: 'n' }));
  const found = [];
  for (let batch; (batch = await session.read(7)); await session.commit())
    found.push(...batch.items.map(({ body }) => Number(body.slice(100_000))));
  await session.close();
  expect(found).toEqual(range(200, 1));
  expect(await rows('select last_value::int from runs')).toEqual([[2]]);
});

test('rows that are taken back come again, also after a resume, and rows above the last key wait', async () => {
  const reader = queryReader(sql`select id from lines`, { key: 'id' });
  const first = await open(reader);
  await first.read(3);
  first.session.unread(0);
  expect((await first.read(3)).records.describe(1)).toEqual({ position: 'query (id = 2)', text: '{"id":2}' });
  first.session.unread(1);
  const cursor = await first.commit();
  await first.close();
  await run('insert into lines values (4)');
  expect(await read(reader, { cursor })).toEqual([{ id: 2 }, { id: 3 }]);
  const other = queryReader(sql`select id::text from lines`, { key: 'id' });
  await expect(read(other, { cursor })).rejects.toThrow('cannot go on with query with key (id text)');
});

test('a key that is null, or comes to be shared during the step, fails it', async () => {
  await expect(read(queryReader(sql`select nullif(id, 2) as n from lines`, { key: 'n' }))).rejects.toThrow(
    '(n = null)',
  );
  const each = (_, db) => db.execute(sql`insert into lines values (13) on conflict do nothing`);
  const reader = queryReader(sql`select id % 10 as n from lines`, { key: 'n' });
  await expect(read(reader, { size: 1, each })).rejects.toThrow('(n = 3) does not name exactly one row');
});

test('a view is read by its key', async () => {
  await run('create view sizes as select order_id, count(*) as size from lines group by 1');
  const sizes = pgView('sizes').as((query) =>
    query
      .select({ orderId: lines.orderId, size: count().as('size') })
      .from(lines)
      .groupBy(lines.orderId),
  );
  const [two, one] = [
    { orderId: 9007199254740993n, size: 2 },
    { orderId: 9007199254740994n, size: 1 },
  ];
  expect(await read(tableReader(sizes, { key: [sizes.size, sizes.orderId] }), { size: 1 })).toEqual([one, two]);
  expect(await read(tableReader(sizes, { key: 'orderId', where: gt(sizes.size, 1) }))).toEqual([two]);
  expect(() => tableReader(sizes)).toThrow('view "sizes" needs a `key`');
  expect(() => tableReader(sizes, { key: 'size', lock: 'update' })).toThrow('but not `lock`');
});

test('a wrong call says what is wrong', async () => {
  const query = (db) => db.select().from(lines).where(eq(lines.id, 1));
  expect(() => queryReader('select 1', { key: 'id' })).toThrow('takes sql`…`');
  expect(() => queryReader(query, { key: [] })).toThrow('`key` names');
  await expect(read(queryReader(query, { key: 'orderid' }))).rejects.toThrow('Did you mean "orderId"');
  await expect(read(queryReader(async () => [], { key: 'id' }))).rejects.toThrow('without awaiting it');
  await expect(read(queryReader(sql`select * from orders, lines`, { key: 'id' }))).rejects.toThrow(
    'two columns named "id"',
  );
});
