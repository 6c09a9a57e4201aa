// Tables, keys and triggers that are not what a plain `create table` gives.
import { desc, inArray, sql } from 'drizzle-orm';
import {
  customType,
  doublePrecision,
  integer,
  numeric,
  pgTable,
  primaryKey,
  text,
  timestamp,
} from 'drizzle-orm/pg-core';
import pg from 'pg';
import { describe, expect, onTestFinished, test } from 'vitest';
import { tableReader, tableUpdater, tableWriter } from '../../../src/index.js';
import { range, useDatabase } from './tables/support.js';
import { openReader, openWriter } from '../../support/sessions.js';

const t = useDatabase();
const raw = (type) => customType({ dataType: () => type })();
const ids = (rows) => rows.map(({ id }) => id).sort((a, b) => a - b);

/** Connections that begin with these settings. */
function poolWith(settings) {
  const options = Object.entries(settings).map(([name, value]) => `-c ${name}=${value}`);
  const pool = new pg.Pool({ connectionString: t.url, options: options.join(' ') });
  onTestFinished(() => pool.end());
  return pool;
}

describe('every row is read once', () => {
  test.each([0, -15])('by a float with ties, when extra_float_digits is %i', async (digits) => {
    await t.run(`create table things as select n as id, (n % 50) / 7::float8 as score from generate_series(0, 499) n`);
    const things = pgTable('things', { id: integer().primaryKey(), score: doublePrecision() });
    const pool = poolWith({ extra_float_digits: digits });
    const rows = await t.read(tableReader(things, { orderBy: things.score }), { pool, size: 7 });
    expect(ids(rows)).toEqual(range(500));
    expect(rows.filter(({ id, score }) => score !== (id % 50) / 7)).toEqual([]);
  });

  const MIXED_CASE = 'case when n % 2 = 0 then upper(md5(n::text)) else md5(n::text) end';
  const KEYS = {
    'citext outside the search path': ['extensions.citext', MIXED_CASE],
    'a domain over it': ['code', MIXED_CASE],
    'an array of it': ['extensions.citext[]', `array[${MIXED_CASE}]`],
    'ltree, which is no kind of text': ['extensions.ltree', "'a.' || n"],
    'text under a collation that ignores case': ['text collate loose', MIXED_CASE],
    real: ['real', 'n / 7.0'],
    'an array of dates': ['date[]', "array[date '2024-01-01' + n]"],
    'a range of times': [
      'tstzrange',
      "tstzrange(timestamptz '1890-01-01Z' + n * interval '200 days 1 microsecond', null)",
    ],
    'an array of intervals': ['interval[]', "array[n * interval '-1 day 1 second']"],
  };
  const ODD = {
    datestyle: 'SQL,DMY',
    intervalstyle: 'sql_standard',
    timezone: 'Europe/Amsterdam',
    extra_float_digits: -3,
  };

  test.each(Object.entries(KEYS))('and updated, by a key of %s, alone and in a pair', async (_, [type, value]) => {
    await t.run(`create schema if not exists extensions;
      create extension if not exists citext schema extensions; create extension if not exists ltree schema extensions;
      create domain code as extensions.citext;
      create collation loose (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
      create table one (key ${type} primary key, id integer, seen integer);
      create table pair (part integer, key ${type}, id integer, seen integer, primary key (part, key));
      insert into one select (${value})::${type}, n from generate_series(0, 59) n;
      insert into pair select id % 3, key, id from one`);
    const columns = () => ({ id: integer(), seen: integer() });
    const one = pgTable('one', { key: raw(type).primaryKey(), ...columns() });
    const pair = pgTable('pair', { part: integer(), key: raw(type), ...columns() }, (own) => [
      primaryKey({ columns: [own.part, own.key] }),
    ]);
    const pool = poolWith(ODD);
    for (const table of [one, pair]) {
      for (const options of [{}, { orderBy: desc(table.key), lock: 'update' }, { orderBy: table.seen }])
        expect(ids(await t.read(tableReader(table, options), { pool, size: 7 }))).toEqual(range(60));
      const rows = await t.read(tableReader(table), { pool });
      expect(rows).toEqual(await t.read(tableReader(table)));
      expect(
        await t.write(
          tableUpdater(table),
          rows.map((row) => ({ ...row, seen: 1 })),
          { pool },
        ),
      ).toEqual([]);
    }
    expect(
      await t.rows('select sum(seen)::int from (select seen from one union all select seen from pair) both_'),
    ).toEqual([[120]]);
  });

  const things = pgTable('things', { id: integer().primaryKey(), rank: integer() });

  test('under a limit on what a GIN index finds', async () => {
    await t.run(`create table things as select n as id, 0 as rank, array[1] as tags from generate_series(0, 4999) n;
      create index on things using gin (tags)`);
    const pool = poolWith({ gin_fuzzy_search_limit: 10, enable_seqscan: 'off' });
    expect(await t.read(tableReader(things, { where: sql`tags @> array[1]` }), { pool })).toHaveLength(5000);
  });

  test('from a column whose NOT NULL has not been validated', async () => {
    await t.run(`create table things (id integer primary key, rank integer);
      insert into things select n, nullif(n % 3, 0) from generate_series(0, 29) n;
      alter table things add not null rank not valid`);
    expect(ids(await t.read(tableReader(things, { orderBy: things.rank }), { size: 4 }))).toEqual(range(30));
  });

  test('from a table and its heirs, or not at all where they repeat a key', async () => {
    await t.run(`create table things (id integer primary key, rank integer); create table heir () inherits (things);
      insert into things select generate_series(0, 9); insert into heir select generate_series(10, 19)`);
    expect(ids(await t.read(tableReader(things), { size: 3 }))).toEqual(range(20));
    await t.run('insert into heir values (2)');
    await expect(t.read(tableReader(things), { size: 3 })).rejects.toThrow(
      /id = 2\) does not name exactly one.*inherit/,
    );
    await expect(t.write(tableUpdater(things), [{ id: 2, rank: 1 }])).rejects.toThrow('names more than one row');
  });

  test('from partitions, or not at all where their key is not yet in force', async () => {
    await t.run(`create table things (id integer not null, rank integer) partition by hash (id);
      create table even partition of things for values with (modulus 2, remainder 0);
      create table odd partition of things for values with (modulus 2, remainder 1);
      alter table only things add primary key (id)`);
    await t.write(
      tableWriter(things),
      range(20).map((id) => ({ id })),
    );
    expect(ids(await t.read(tableReader(things), { size: 3 }))).toEqual(range(20));
    await t.run('insert into things values (2)');
    await expect(t.read(tableReader(things), { size: 3 })).rejects.toThrow('does not name exactly one row');
  });

  test('from the table that it began with, when the search path has changed', async () => {
    await t.run(`create table things as select generate_series(0, 9) as id, 0 as rank;
      drop schema if exists archive cascade; create schema archive; create table archive.things (like things)`);
    const open = await openReader(tableReader(things), { pool: t.pool });
    await open.read(3);
    const cursor = await open.commit().finally(open.close);
    const pool = poolWith({ search_path: 'archive' });
    await expect(t.read(tableReader(things), { pool, cursor })).rejects.toThrow(/schema "public".*schema "archive"/);

    for (const writer of [tableWriter(things), tableUpdater(things)]) {
      const writing = await openWriter(writer, { pool: t.pool });
      const state = await writing.commit().finally(writing.close);
      await expect(openWriter(writer, { pool, state })).rejects.toThrow(/schema "public".*schema "archive"/);
    }
  });
});

describe('times', () => {
  const events = pgTable('events', {
    id: integer().primaryKey(),
    text: timestamp({ withTimezone: true, mode: 'string' }),
    date: timestamp({ withTimezone: true }),
    list: timestamp({ withTimezone: true, mode: 'string' }).array(),
  });
  const CREATE = 'create table events (id integer primary key, text timestamptz, date timestamptz, list timestamptz[]';

  test.each(['Asia/Kathmandu', 'America/St_Johns', 'Pacific/Kiritimati'])(
    'are read in %s as in UTC',
    async (timezone) => {
      const times = [
        '2024-12-31 23:30:00.123456',
        '1890-01-01',
        '0001-01-01',
        '0001-12-31 23:00 BC',
        '4000-03-01 BC',
        '290000-02-29',
      ];
      await t.run(`${CREATE})`);
      for (const [id, time] of [...times.map((each) => each.replace(/( BC)?$/, ' UTC$1')), 'infinity'].entries())
        await t.run('insert into events values ($1, $2, $2, array[$2::timestamptz, null])', [id, time]);
      const read = (zone) => t.read(tableReader(events), { pool: poolWith({ timezone: zone }) });
      expect(await read(timezone)).toEqual(await read('UTC'));
    },
  );

  test('find their rows through `load`, as a key in any zone', async () => {
    await t.run(
      "create table ticks (at timestamptz primary key); insert into ticks values ('2024-01-01Z'), ('2024-07-01Z')",
    );
    const ticks = pgTable('ticks', { at: timestamp({ withTimezone: true, mode: 'string' }).primaryKey() });
    const load = (keys, { db }) => db.select().from(ticks).where(inArray(ticks.at, keys));
    expect(await t.read(tableReader(ticks, { load }), { pool: poolWith({ timezone: 'Europe/Berlin' }) })).toHaveLength(
      2,
    );
  });

  test("with no zone are written as UTC, with a note, while the table's defaults keep the server's zone", async () => {
    await t.run(`${CREATE}, zone text default current_setting('timezone'))`);
    const open = await openWriter(tableWriter(events), { pool: poolWith({ timezone: 'Asia/Tokyo' }) });
    await open.write(['2024-01-01T00:00:00', '2024-01-01', '2024-01-01 09:00+09'].map((text, id) => ({ id, text })));
    await open.commit().finally(open.close);
    expect(await t.rows('select distinct extract(epoch from text)::int, zone from events')).toEqual([
      [1704067200, 'Asia/Tokyo'],
    ]);
    expect(open.notes).toEqual([expect.stringContaining(".settings({ timezone: 'Asia/Tokyo' })")]);
  });
});

describe('triggers', () => {
  const prices = pgTable('prices', { id: numeric().primaryKey(), amount: numeric(), note: text() });
  const create = (trigger) =>
    t.run(`create table prices (id numeric primary key, amount numeric(8, 2), note text);
      insert into prices select n, 1.5 from generate_series(1, 4) n;
      create function veto() returns trigger language plpgsql as 'begin return null; end'; ${trigger}`);
  const amounts = async () => (await t.rows('select amount from prices order by id')).flat();

  test('an update that changes nothing and is suppressed counts as written, and a missing row is still a conflict', async () => {
    await create(
      'create trigger quiet before update on prices for each row execute function suppress_redundant_updates_trigger()',
    );
    const items = [
      { id: '1', amount: '1.5' },
      { id: '2', amount: '2' },
      { id: '3', note: null },
      { id: '4', amount: sql`amount + 0` },
    ];
    expect(await t.write(tableUpdater(prices), items)).toEqual([]);
    expect(await amounts()).toEqual(['1.50', '2.00', '1.50', '1.50']);
    await expect(t.write(tableUpdater(prices), [items[0], { id: '9', amount: '1' }])).rejects.toThrow(
      '(id = 9) was deleted',
    );
  });

  test('an update that a trigger holds back is a bad record', async () => {
    await create('create trigger veto before update on prices for each row when (old.id = 2) execute function veto()');
    const items = range(4, 1).map((id) => ({ id: `${id}`, amount: '3' }));
    expect(await t.write(tableUpdater(prices), items)).toEqual([
      [1, expect.stringContaining('kept prices (id = 2) from')],
    ]);
    expect(await amounts()).toEqual(['3.00', '1.50', '3.00', '3.00']);
  });

  test('two spellings of one key are applied in order', async () => {
    await create('');
    expect(
      await t.write(tableUpdater(prices), [
        { id: '1', amount: '7' },
        { id: '1.0', amount: '8' },
      ]),
    ).toEqual([]);
    expect((await amounts())[0]).toBe('8.00');
  });

  test.each([
    ['COPY', '1'],
    ['INSERT', sql`1`],
  ])('rows that a trigger keeps from %s are told of', async (_, amount) => {
    await create('create trigger veto before insert on prices for each row when (new.id = 6) execute function veto()');
    const open = await openWriter(tableWriter(prices), { pool: t.pool });
    onTestFinished(open.close);
    for (const [id, notes] of [
      ['5', []],
      ['6', [expect.stringContaining('dropped rows')]],
    ]) {
      await open.write([{ id, amount }]);
      await open.commit();
      expect(open.notes).toEqual(notes);
    }
  });
});
