import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { integer, pgTable } from 'drizzle-orm/pg-core';
import { expect, onTestFinished, test } from 'vitest';
import { arrayReader, csvWriter, RecordError, tableReader, tableWriter, Unreadable } from 'towpath';
import { checkReader, checkWriter } from 'towpath/testing';
import { scratchFolder } from '../places/local/support.js';
import { createDatabase } from '../support/database.js';

const items = [1, 2, 3, 4].map((n) => ({ n }));

/** A connector made from the public contract alone. `slip` changes its sessions. */
const counting = (slip = (session) => session) => ({
  kind: 'counting',
  async open({ cursor = 0 }) {
    const read = async () => {
      const n = ++cursor;
      if (n > 4) return undefined;
      const records = { describe: () => ({ position: `number ${n}`, text: `${n}` }), identity: () => `${n}` };
      return { items: [n === 3 ? new Unreadable(new RecordError('Odd')) : n], records, bytes: 1 };
    };
    return slip({ read, cursor: () => cursor, close: async () => {} });
  },
});
const expected = [1, 2, RecordError, 4];

test('a sound reader passes', async () => {
  await expect(checkReader(counting(), { expected })).resolves.toBeUndefined();
  await expect(checkReader(arrayReader(items), { expected: items })).resolves.toBeUndefined();
});

test.each([
  ['Resumed after 1 records', counting((session) => ({ ...session, cursor: () => 0 }))],
  ['Resumed after 0 records', counting((session) => ({ ...session, cursor: () => session.cursor() + 1 }))],
  ['partitions hold each record once', { ...counting(), partition: async () => [{ spec: 1 }, { spec: 2 }] }],
  [
    'identity of its own',
    counting((session) => ({
      ...session,
      read: () =>
        session.read().then((batch) => batch && { ...batch, records: { ...batch.records, identity: () => '' } }),
    })),
  ],
])('a reader that breaks a rule is told: %s', async (rule, reader) => {
  await expect(checkReader(reader, { expected })).rejects.toThrow(rule);
});

test.each([
  ['stores each good item once', true],
  ['refuses just the bad item', false],
])('a writer that breaks a rule is told: %s', async (rule, isEager) => {
  let held;
  const open = async ({ state = [] }) => {
    const taken = [...state];
    return {
      write: async (some) => void (isEager ? held : taken).push(...some.filter(({ n }) => n > 0)),
      checkpoint: async () => [...taken],
      finish: async ({ states }) => void (isEager || (held = states[0])),
      flush: async () => {},
      close: async () => {},
    };
  };
  const begin = () => ((held = []), { kind: 'list', effects: 'file', splittable: false, open });
  await expect(checkWriter(begin, { items, ...(!isEager && { bad: { n: 0 } }), read: () => held })).rejects.toThrow(
    rule,
  );
});

test('a table passes, given a database', async () => {
  const { url: database, pool, drop } = await createDatabase();
  onTestFinished(drop);
  await pool.query('create table numbers (n integer primary key check (n > 0))');
  const numbers = pgTable('numbers', { n: integer().primaryKey() });
  const begin = () => pool.query('delete from numbers').then(() => tableWriter(numbers));
  const read = async () => (await pool.query('table numbers order by n')).rows;
  await checkWriter(begin, { database, items, bad: { n: 0 }, read });
  await checkReader(tableReader(numbers), { database, expected: items });
  await expect(checkReader(tableReader(numbers), { expected: items })).rejects.toThrow('the option "database"');
});

const trailer = ({ rows, errorsSkipped }) => [['T', rows, errorsSkipped, '=1,']];
test.each([
  ['a.csv', {}, 'n\n1\n2\n3\n4\n'],
  ['a.csv.gz', { bom: true, title: 'H', trailer }, `\ufeffH\nn\n1\n2\n3\n4\nT,4,1,"'=1,"\n`],
])('the file %s passes, and nothing is left beside it', async (name, options, text) => {
  const folder = scratchFolder();
  const path = join(folder, name);
  const read = () => [
    readdirSync(folder),
    String(name.endsWith('.gz') ? gunzipSync(readFileSync(path)) : readFileSync(path)),
  ];
  const begin = () => (rmSync(path, { force: true }), csvWriter(path, options));
  await expect(
    checkWriter(begin, { items, bad: { other: new Map() }, read, expected: [[name], text] }),
  ).resolves.toBeUndefined();
});

test.each([{ replace: true }, { onConflict: 'update', missing: 'delete' }])('so does one with %j', async (options) => {
  const { url: database, pool, drop } = await createDatabase();
  onTestFinished(drop);
  await pool.query('create table numbers (n integer primary key check (n > 0))');
  const numbers = pgTable('numbers', { n: integer().primaryKey() });
  const begin = () =>
    pool.query('delete from numbers; insert into numbers values (1), (9)').then(() => tableWriter(numbers, options));
  const read = async () => (await pool.query('table numbers order by n')).rows;
  await expect(checkWriter(begin, { database, items, bad: { n: 0 }, read })).resolves.toBeUndefined();
});
