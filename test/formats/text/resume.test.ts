import { appendFileSync, rmSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { csvReader } from '../../../src/index.js';
import { file, folder, partitions, read, repeat } from '../support.js';

const ids = (path) => csvReader(path, { map: (row) => row.integer('id') });
const range = (count) => Array.from({ length: count }, (_, i) => i);
/** Every third record has two lines, the second of which looks like a record. */
const LARGE = `id,v\n${repeat(30_000, (i) => (i % 3 ? `${i},café` : `${i},"up\n-1,down"`))}`;

describe('a resume', () => {
  test('goes on after a record of two lines, with the right line number', async () => {
    const reader = ids(file('id,v\n1,"up\ndown"\n2,c'));
    const { cursor } = await read(reader, { limit: 1 });
    expect(await read(reader, { cursor })).toMatchObject({ items: [2], origins: [{ line: 4 }] });
  });

  test('takes a correction after the checkpoint, and refuses a change before it', async () => {
    const path = file('id,v\n1,a\nx,b\n');
    const { cursor } = await read(ids(path), { limit: 1 });
    writeFileSync(path, 'id,v\n1,a\n22,b\n3,c\n');
    expect((await read(ids(path), { cursor })).items).toEqual([22, 3]);
    for (const changed of ['id,v\n7,a\nx,b\n', 'id,v\n1,aa\n', 'id,v\n']) {
      writeFileSync(path, changed);
      await expect(read(ids(path), { cursor })).rejects.toThrow(/changed before line 3.*--from-start/);
    }
  });

  test('notices that the last line it read was only half written', async () => {
    const path = file('id\n1\n2');
    const { cursor } = await read(ids(path));
    appendFileSync(path, '5\n');
    await expect(read(ids(path), { cursor })).rejects.toThrow(/changed before/);
  });

  test('refuses a cursor of a later version', async () => {
    await expect(read(ids(file('id\n1')), { cursor: { version: 2 } })).rejects.toThrow(/newer towpath/);
  });

  test('works in gzip, forwards and after a rollback', async () => {
    const reader = ids(file(gzipSync(LARGE), 'in.csv.gz'));
    const { cursor } = await read(reader, { limit: 100 });
    expect((await read(reader, { slice: 4321 })).items).toEqual(range(30_000));
    await read(reader, { cursor, limit: 9000 });
    expect((await read(reader, { cursor })).items).toEqual(range(30_000).slice(100));
  });
});

test('gzip that was cut short fails the step', async () => {
  await expect(read(ids(file(gzipSync(LARGE).subarray(0, -99))))).rejects.toThrow(/incomplete gzip/);
});

test('a file that changes while it is read fails the step', async () => {
  const path = file(LARGE);
  const map = (row) => row.line === 2 && appendFileSync(path, '1,x\n');
  await expect(read(csvReader(path, { map }))).rejects.toThrow(/changed while it was being read/);
});

test('the records that remain are estimated, and a batch of large ones is small', async () => {
  const session = await ids(file(`id,v\n${repeat(40, () => `1,${'x'.repeat(100_000)}`)}`)).open({ note() {} });
  expect((await session.read(1000)).items).toHaveLength(11);
  expect(session.remaining()).toBe(29);
  await session.close();
});

test('a record keeps its identity until it is corrected', async () => {
  const path = file('id\n1\n1\n');
  const identities = async () => {
    const session = await ids(path).open({ note() {} });
    const { records } = await session.read(2);
    await session.close();
    return [records.identity(0), records.identity(1)];
  };
  const before = await identities();
  writeFileSync(path, 'id\n1\n2\n');
  const after = await identities();
  expect(after[0]).toBe(before[0]);
  expect(new Set([...before, ...after]).size).toBe(3);
});

describe('a set of files', () => {
  const FILES = { 'b.csv': 'v;id\nx;3\n', 'a.csv': 'id\n1\n2\n', 'c.csv': 'id\n', 'd [1].csv': gzipSync('id\n4') };

  test('is read in order, each file once and by its own layout', async () => {
    const path = folder(FILES);
    const { items, origins } = await read(ids([join(path, 'd [1].csv'), join(path, '*.csv')]), { slice: 1 });
    expect(items).toEqual([4, 1, 2, 3]);
    expect(origins[3].position).toBe('b.csv line 2');
  });

  test.each([
    ['edited', (path) => writeFileSync(join(path, 'a.csv'), 'id\n1\n9\n')],
    ['removed', (path) => rmSync(join(path, 'a.csv'))],
    ['added', (path) => writeFileSync(join(path, 'aa.csv'), FILES['b.csv'])],
  ])('does not resume once a file before the checkpoint was %s', async (_, change) => {
    const path = folder(FILES);
    const reader = ids(join(path, '*.csv'));
    const { cursor } = await read(reader, { limit: 3 });
    utimesSync(join(path, 'a.csv'), 1, 1);
    expect((await read(reader, { cursor })).items).toEqual([4]);
    change(path);
    await expect(read(reader, { cursor })).rejects.toThrow(/--from-start/);
  });

  test.each([2, 9])('is split by file into at most %i partitions', async (count) => {
    const reader = ids(join(folder(FILES), '*.csv'));
    const parts = await partitions(reader, count);
    const results = await Promise.all(parts.map(({ spec }) => read(reader, { partition: spec })));
    expect(parts.length).toBeLessThanOrEqual(Math.min(count, 4));
    expect(results.flatMap(({ items }) => items)).toEqual([1, 2, 3, 4]);
  });
});

describe('a large file that is split', () => {
  const readParts = (reader, parts) =>
    Promise.all(parts.map(({ spec }) => read(reader, { partition: spec, slice: 2500 })));

  test('gives the records and line numbers of a reading from the top', async () => {
    const reader = ids(file(`Our stock\n${LARGE.replace('\n200,café', '\n200,"open')}\nSource: us\n`));
    const parts = await partitions(reader, 5);
    const whole = await read(reader);
    const results = await readParts(reader, parts);
    expect(whole.rejected).toHaveLength(1);
    expect(parts.map(({ estimate }) => estimate)).toEqual(results.map(({ origins }) => origins.length));
    expect(parts).toHaveLength(5);
    expect(results.flatMap(({ origins }) => origins)).toEqual(whole.origins);
    expect(results.flatMap(({ notes }) => notes)).toEqual(whole.notes.slice(1));
  });

  test('may have its header and lines corrected, but none removed', async () => {
    const path = file(LARGE.replace('\n200,', '\nx,').replace('id', 'di'));
    const parts = await partitions(ids(path), 3);
    writeFileSync(path, LARGE);
    expect((await readParts(ids(path), parts)).flatMap(({ items }) => items)).toEqual(range(30_000));
    writeFileSync(path, LARGE.replace('\n200,café', ''));
    for (const { spec } of parts) await expect(read(ids(path), { partition: spec })).rejects.toThrow(/none added or/);
  });
});
