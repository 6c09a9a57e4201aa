import { pgTable, text } from 'drizzle-orm/pg-core';
import fc from 'fast-check';
import pg from 'pg';
import { tableWriter } from 'towpath';
import { expect, test } from 'vitest';
import { openWriter } from '../../../support/sessions.js';
import { range, useDatabase } from './support.js';

const database = useDatabase();
const { run, rows } = database;
const items = pgTable('items', { a: text(), b: text(), note: text() });
const said = (error) => [error.constructor, error.code, error.constraint, error.message, error.detail];

async function writeInPieces(list, piece) {
  const open = await openWriter(tableWriter(items), { pool: database.pool });
  try {
    for (let at = 0; at < list.length; at += piece) {
      await open.write(list.slice(at, at + piece));
      // Postgres may tell of duplicates only when the COPY ends.
      if (at < 200) await open.session.flush();
    }
    await open.commit();
    return open.refused.map(({ ordinal, error }) => [ordinal, ...said(error)]);
  } finally {
    await open.close();
  }
}

/** Holds the writer to what Postgres does with each row by itself: the rows, the refusals and their words. */
async function expectAsRowByRow(list, piece) {
  const dump = () => rows('select a::text, b::text, note from only items order by note');
  await run('delete from only items');
  const expected = [];
  for (const [ordinal, { a, b, note }] of list.entries()) {
    await run('insert into items (a, b, note) values ($1, $2, $3)', [a, b, note]).catch((error) =>
      expected.push([ordinal, ...said(error)]),
    );
  }
  const stored = await dump();
  await run('delete from only items');
  expect(await writeInPieces(list, piece)).toEqual(expected);
  expect(await dump()).toEqual(stored);
  return expected;
}

const noted = (keys) => keys.map(([a, b = null], at) => ({ a, b, note: `row ${at}` }));
const plain = 'create table items (a text, b text, note text)';
const CASELESS = `create collation caseless (provider = icu, locale = '@colStrength=secondary', deterministic = false)`;

test.each([
  [
    'a text key',
    'create table items (a text primary key, b text, note text)',
    ['x', 'X', 'x, y', ')=(', 'é\n\t\\', ''],
  ],
  ['two columns', `${plain}; create unique index on items (b, a) include (note)`, ['1', '2', '3', null]],
  ['a falling index', `${plain}; create unique index on items (a desc nulls last)`, ['1', '2', '3', '4', null]],
  ['a key of arrays', 'create table items (a int[] unique, b text, note text)', ['{}', '{1}', '{1,2}', '{ 1 }', null]],
  ['two keys', 'create table items (a int unique, b int unique, note text)', ['1', '01', '2', '3', '4', '5', null]],
  ['rounding', 'create table items (a numeric(4, 1) unique, b text, note text)', ['1', '1.0', '1.01', '2.25', '2.3']],
  ['padding', 'create table items (a char(3) unique, b text, note text)', ['a', 'a ', 'b', 'b    ', 'c']],
  ['a bad key', 'create table items (a varchar(2) unique, b text, note text)', ['ab', 'abc', 'c', 'd', 'e', 'f']],
  ['no number', 'create table items (a int unique, b text, note text)', ['1', '2', '3', '4', '5', '6', 'x']],
  ['nulls', 'create table items (a int unique nulls not distinct, b text, note text)', ['1', '2', '3', null]],
  ['a partial index', `${plain}; create unique index on items (a) where b <> '1'`, ['1', '2', '3']],
  ['an expression', `${plain}; create unique index on items (a, lower(b))`, ['x', 'X', 'y']],
  ['no case', `${CASELESS}; create table items (a text collate caseless unique, b text, note text)`, ['x', 'X', 'y']],
  [
    'an index that sees case',
    `${CASELESS}; create table items (a text collate caseless, b text, note text); create unique index on items (a collate "C")`,
    ['x', 'X', 'y', 'Y', 'z', 'Z', 'zz', 'Zz', 'zZ'],
  ],
  [
    'an heir',
    `${plain}; create unique index on items (a); create table heir () inherits (items); insert into heir values ('3'), ('5')`,
    ['1', '2', '3', '4', '5', '6', '7'],
  ],
  [
    'a trigger',
    `${plain}; create unique index on items (a);
    create function mend() returns trigger language plpgsql as 'begin if new.b = ''2'' then new.a = new.note; end if; return new; end';
    create trigger mend before insert on items for each row execute function mend()`,
    ['1', '2', '3'],
  ],
])('with %s, frequent duplicates are refused as they would be row by row', async (_, create, values) => {
  await run(create);
  const value = fc.constantFrom(...values);
  let refused = 0;
  for (const keys of fc.sample(fc.array(fc.tuple(value, value), { minLength: 30, maxLength: 30 }), {
    seed: 7,
    numRuns: 3,
  })) {
    // So that the look for duplicates has begun before most values are in the table.
    refused += (await expectAsRowByRow(noted([...range(5).map(() => [values[0], values[0]]), ...keys]), 4)).length;
  }
  expect(refused).toBeGreaterThan(10);
});

test('the repeat of a row that is itself refused is stored', async () => {
  await run(`create table items (a int primary key, b text check (b <> 'bad'), note text)`);
  const keys = [...range(10).map(() => ['1']), ['2', 'bad'], ['2', 'good'], ['2', 'again'], ['1'], ['3']];
  await expectAsRowByRow(noted(keys), 5);
  expect(await rows('select b from items where a = 2')).toEqual([['good']]);
});

test('one duplicate in ten rows has hardly a row sent twice', async () => {
  await run(`create table items (a int primary key, b text, note text, sent serial)`);
  const list = noted(range(11_000).map((n) => [String(n % 11 === 10 ? n - 1 - 11 * (n % 2) : n)]));
  const refused = await writeInPieces(list, 100);
  expect(refused.map(([ordinal]) => ordinal)).toEqual(range(1000).map((n) => 11 * n + 10));
  expect(refused.at(-1)).toEqual([
    10_999,
    pg.DatabaseError,
    '23505',
    'items_pkey',
    expect.any(String),
    expect.stringContaining('(10987)'),
  ]);
  const [[stored, sent]] = await rows('select count(*)::int, max(sent) from items');
  expect(stored).toBe(10_000);
  expect(sent).toBeLessThan(10_400);
});
