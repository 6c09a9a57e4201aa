// What every reader and writer must do when it is stopped and resumed. A new one needs only a line in a table here.
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { integer, pgTable, primaryKey, text } from 'drizzle-orm/pg-core';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import {
  arrayReader,
  csvReader,
  csvWriter,
  customReader,
  customWriter,
  jsonlReader,
  jsonlWriter,
  RecordError,
  tableReader,
  tableUpdater,
  tableWriter,
} from '../../src/index.js';
import { Unreadable } from '../../src/jobs/reader.js';
import { createDatabase } from '../support/database.js';
import { openReader, openWriter, partitionsOf } from '../support/sessions.js';

const NAMES = ['plain', 'café', 'two\nlines', 'a "quote", a comma', 'twin', 'twin', '#hash', 'last 🚤'];
const ITEMS = NAMES.map((name, index) => ({ id: index + 1, name }));
const BAD = 'a bad record';
const withBad = (list, bad) => list.toSpliced(3, 0, bad);
const upTo = (last) => Array.from({ length: last + 1 }, (_, position) => position);

const columns = () => ({ id: integer().primaryKey(), name: text() });
const source = pgTable('source', columns());
const pairs = pgTable('pairs', { id: integer(), name: text() }, (table) => [
  primaryKey({ columns: [table.name, table.id] }),
]);
const target = pgTable('target', columns());
const versioned = pgTable('versioned', { ...columns(), version: integer().notNull() });

let database, root;

beforeAll(async () => {
  root = mkdtempSync(join(tmpdir(), 'towpath-conformance-'));
  database = await createDatabase();
  await database.pool.query(`
    create table source (id integer primary key, name text);
    create table pairs (id integer, name text collate "C", primary key (name, id));
    create table target (id integer primary key check (id > 0), name text);
    create table versioned (id integer primary key, name text check (name <> ''), version integer not null)`);
  for (const table of ['source', 'pairs']) {
    await database.pool.query(`insert into ${table} select * from json_populate_recordset(null::${table}, $1)`, [
      JSON.stringify(ITEMS.toReversed()),
    ]);
  }
});

afterAll(async () => {
  rmSync(root, { recursive: true, force: true });
  await database.drop();
});

/** Writes files into a new folder, and returns the path of `name` in it. */
function stored(name, files = {}) {
  const folder = mkdtempSync(join(root, 'case-'));
  for (const [file, content] of Object.entries(files)) writeFileSync(join(folder, file), content);
  return join(folder, name);
}

const file = (name, content) => stored(name, { [name]: content });
const quoted = (name) => (/[",\n]/.test(name) ? `"${name.replaceAll('"', '""')}"` : name);
const CSV_LINES = ITEMS.map(({ id, name }) => `${id},${quoted(name)}`);
const JSON_LINES = ITEMS.map((item) => JSON.stringify(item));
const lines = (list, end = '\n') => list.map((line) => line + end).join('');
const csvText = (list, end) => lines(['id,name', ...list], end);

describe('readers', () => {
  const damaged = withBad(CSV_LINES, 'x,not an id');
  const damagedJson = withBad(JSON_LINES, '{"id":');
  const utf16 = (content) => Buffer.from(`\ufeff${content}`, 'utf16le');
  const csv = (path) => csvReader(path, { map: (row) => ({ id: row.integer('id'), name: row.string('name') }) });
  const all = withBad(ITEMS, BAD);

  function* generate(after = -1, { partition }) {
    for (let index = after + 1; index < all.length; index++) {
      if (partition !== undefined && Math.floor(index / 4) !== partition) continue;
      yield [all[index] === BAD ? new RecordError('Bad.') : all[index], index];
    }
  }

  const READERS = {
    'a CSV file': [() => csv(file('a.csv', csvText(damaged))), all],
    'a CSV file with a BOM, CRLF and no last line end': [
      () => csv(file('a.csv', `\ufeff${csvText(damaged, '\r\n').trimEnd()}`)),
      all,
    ],
    'a CSV file with a title and blank lines': [() => csv(file('a.csv', `Stock\n\n${csvText(damaged, '\n\n')}`)), all],
    'a CSV file with a stray quote': [() => csv(file('a.csv', csvText(withBad(CSV_LINES, '9,"a"b')))), all],
    'a CSV file in Windows-1252': [
      () => csv(file('a.csv', Buffer.from(csvText(damaged.slice(0, -1)), 'latin1'))),
      all.slice(0, -1),
    ],
    'a CSV file in UTF-16LE': [() => csv(file('a.csv', utf16(csvText(damaged, '\r\n')))), all],
    'a CSV file in UTF-16BE': [() => csv(file('a.csv', utf16(csvText(damaged)).swap16())), all],
    'a CSV file with only a header': [() => csv(file('a.csv', csvText([]))), []],
    'a gzip CSV file': [() => csv(file('a.csv.gz', gzipSync(csvText(damaged)))), all],
    'CSV files by glob': [
      () =>
        csv(
          stored('*.csv*', {
            'a.csv': csvText(damaged.slice(0, 2)),
            'b.csv': csvText([]),
            'c.csv.gz': gzipSync(csvText(damaged.slice(2, 6))),
            'd.csv': utf16(csvText(damaged.slice(6))),
          }),
        ),
      all,
    ],
    'a JSON Lines file': [() => jsonlReader(file('a.jsonl', lines(damagedJson))), all],
    'a gzip JSON Lines file': [() => jsonlReader(file('a.jsonl.gz', gzipSync(lines(damagedJson, '\r\n')))), all],
    'JSON Lines files by glob': [
      () =>
        jsonlReader(
          stored('*.jsonl', { 'a.jsonl': lines(damagedJson.slice(0, 4)), 'b.jsonl': lines(damagedJson.slice(4)) }),
        ),
      all,
    ],
    'a table': [() => tableReader(source), ITEMS],
    'a table with a composite key': [
      () => tableReader(pairs),
      ITEMS.toSorted((one, other) => Number(one.name > other.name) - Number(one.name < other.name)),
    ],
    'an array': [() => arrayReader(ITEMS), ITEMS],
    'a custom reader': [() => customReader(generate, { partitions: () => [0, 1, 2] }), all],
  };

  /** Up to `count` records, asked for `size` at a time, with all that the engine may want to know of them. */
  async function take(session, count, size) {
    const taken = [];
    while (taken.length < count) {
      const max = Math.min(size, count - taken.length);
      const batch = await session.read(max);
      if (!batch) break;
      expect(batch.items.length).toBeLessThanOrEqual(max);
      taken.push(
        ...batch.items.map((item, index) => ({
          item: item instanceof Unreadable ? BAD : item,
          origin: batch.records.describe(index),
          identity: batch.records.identity(index),
        })),
      );
    }
    return taken;
  }

  /** One session for each of `counts`, which commits that many records, then reads more and throws them away. */
  async function readIn(reader, counts, { size = 1000, partition } = {}) {
    const records = [];
    let cursor;
    for (const count of counts) {
      const session = await openReader(reader, { pool: database.pool, cursor, partition });
      try {
        records.push(...(await take(session, count, size)));
        cursor = await session.commit();
        await take(session, 2, size);
      } finally {
        await session.close();
      }
    }
    return records;
  }

  describe.each(Object.entries(READERS))('%s', (_, [make, expected]) => {
    const oneByOne = upTo(expected.length).map(() => 1);
    let reader, clean;

    beforeAll(async () => {
      reader = make();
      clean = await readIn(reader, [Infinity]);
    });

    test('gives each record once, under an identity of its own', () => {
      expect(clean.map(({ item }) => item)).toEqual(expected);
      expect(new Set(clean.map(({ identity }) => identity)).size).toBe(expected.length);
    });

    test('gives the same records, places and identities when stopped at any position', async () => {
      for (const stop of upTo(expected.length)) {
        for (const size of [2, 1000]) expect(await readIn(reader, [stop, Infinity], { size })).toEqual(clean);
      }
    });

    test('gives the same when stopped after every record, and nothing after its end', async () => {
      expect(await readIn(reader, [...oneByOne, 0, Infinity])).toEqual(clean);
    });

    test('gives each record once over its partitions, if it has any, each stopped after every record', async () => {
      const partitions = reader.partition ? await partitionsOf(reader, 3, { pool: database.pool }) : [{}];
      const items = [];
      for (const { spec } of partitions) {
        items.push(...(await readIn(reader, oneByOne, { partition: spec })).map(({ item }) => item));
      }
      expect(items).toEqual(expected);
    });
  });
});

describe('writers', () => {
  const rowsOf = async (table) => (await database.pool.query(`select * from ${table} order by id`)).rows;

  const toFile = (make, name, expected) => ({
    bad: { id: 0, name: new Map() },
    expected,
    begin() {
      const path = stored(name);
      const result = () => {
        expect(readdirSync(dirname(path))).toEqual([name]);
        return String(name.endsWith('.gz') ? gunzipSync(readFileSync(path)) : readFileSync(path));
      };
      return { writer: make(path), result };
    },
  });

  const toTable = (make) => ({
    bad: { id: 0, name: 'against the check' },
    expected: ITEMS,
    async begin() {
      await database.pool.query('delete from target');
      return { writer: make(), result: () => rowsOf('target') };
    },
  });

  const WRITERS = {
    'a CSV file': toFile(csvWriter, 'a.csv', csvText(CSV_LINES)),
    'a CSV file for Excel': toFile(
      (path) => csvWriter(path, { columns: ['id', 'name'], bom: true, lineEnd: '\r\n' }),
      'a.csv',
      `\ufeff${csvText(CSV_LINES, '\r\n')}`,
    ),
    'a gzip CSV file': toFile(csvWriter, 'a.csv.gz', csvText(CSV_LINES)),
    'a JSON Lines file': toFile(jsonlWriter, 'a.jsonl', lines(JSON_LINES)),
    'a gzip JSON Lines file': toFile(jsonlWriter, 'a.jsonl.gz', lines(JSON_LINES)),
    'a table': toTable(() => tableWriter(target)),
    'a table, by upsert': toTable(() => tableWriter(target, { onConflict: 'update' })),
    'a table, ignoring conflicts': toTable(() => tableWriter(target, { onConflict: 'ignore' })),
    'a custom writer': toTable(() => customWriter((items, { db }) => db.insert(target).values(items))),
    'a table, by versioned update': {
      items: ITEMS.map((item) => ({ ...item, version: 1 })),
      bad: { id: 0, name: '', version: 1 },
      expected: [{ id: 0, name: 'old', version: 1 }, ...ITEMS.map((item) => ({ ...item, version: 2 }))],
      async begin() {
        await database.pool.query(`
          delete from versioned;
          insert into versioned select id, 'old', 1 from generate_series(0, ${ITEMS.length}) id`);
        return { writer: tableUpdater(versioned, { version: versioned.version }), result: () => rowsOf('versioned') };
      },
    },
  };

  describe.each(Object.entries(WRITERS))('%s', (_, { begin, bad, expected, items: good = ITEMS }) => {
    const items = withBad(good, bad);

    /** One session for each of `counts`, which commits that many records, then writes others that never commit. */
    async function writeIn(counts) {
      const { writer, result } = await begin();
      const refused = [];
      let state;
      let done = 0;
      for (const count of counts) {
        const { session, ...chunk } = await openWriter(writer, { pool: database.pool, state });
        try {
          const committed = items.slice(done, done + count);
          if (committed.length > 0) await chunk.write(committed);
          state = await chunk.commit();
          refused.push(...chunk.refused.map(({ ordinal }) => done + ordinal));
          done += committed.length;
          const lost = items.slice(done, done + 2).map((item) => ({ ...item, name: 'never committed' }));
          if (lost.length > 0) await chunk.write(lost);
          await session.flush();
          await session.checkpoint?.();
        } finally {
          await chunk.close();
        }
      }
      // Twice, as after a crash between finishing and recording it.
      for (let time = 0; time < 2; time++) {
        const { session, close } = await openWriter(writer, { pool: database.pool, state });
        await Promise.resolve(session.finish?.()).finally(close);
      }
      return { result: await result(), refused };
    }

    test('holds each good record once, and refuses the bad one once, when stopped at any position', async () => {
      for (const stop of upTo(items.length)) {
        expect(await writeIn([stop, Infinity])).toEqual({ result: expected, refused: [items.indexOf(bad)] });
      }
    });

    test('holds the same when stopped after every record', async () => {
      expect(await writeIn(items.map(() => 1))).toEqual({ result: expected, refused: [items.indexOf(bad)] });
    });
  });
});
