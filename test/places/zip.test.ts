import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { csvReader, inspectFile, jsonReader } from '../../src/index.js';
import { file, folder, read, repeat } from '../formats/support.js';
import { zipOf } from '../support/zip.js';

const numbers = (path, how?) => read(csvReader(path, { map: (row) => row.integer('n') }), how);
const csv = (...values) => `n,m\n${values.map((n) => `${n},x\n`).join('')}`;
const MANY = { 'b.csv': csv(3), 'a.csv': csv(1, 2), 'sub/': '', 'sub/c.csv': csv(4), '__MACOSX/._a.csv': '\0\0' };

test('an archive stands for its files, and is a folder to a path or pattern', async () => {
  const path = file(zipOf(MANY), 'feed.ZIP');
  const found = await Promise.all(
    [path, `${path}/b.csv`, `${path}/**/[bc].csv`].map((each) => numbers(each, { slice: 1 })),
  );
  expect(found.map(({ items }) => items)).toEqual([[1, 2, 3, 4], [3], [3, 4]]);
  expect(found[0].origins[2].position).toBe('b.csv line 2');
  await expect(numbers(`${path}/*.tsv`)).rejects.toThrow('It holds "b.csv", "a.csv", "sub/c.csv"');
  await expect(inspectFile(path)).rejects.toThrow('Name one of them');
});

test('a pattern may match archives, and a folder may be named like one', async () => {
  const root = folder({ '1.zip': zipOf({ 'a.csv': csv(1) }), '2.zip': zipOf({ 'a.csv': csv(2), 'b.csv': csv(3) }) });
  mkdirSync(join(root, 'x.zip'));
  writeFileSync(join(root, 'x.zip/a.csv'), csv(4));
  expect((await numbers([`${root}/?.zip`, `${root}/x.zip/*.csv`])).items).toEqual([1, 2, 3, 4]);
});

test('its one file is known by its own name, and resumes after a correction', async () => {
  const path = file(zipOf({ 'in.json': '[{"n":1},{"n":2}]' }), 'feed.zip');
  expect((await inspectFile(path)).rows).toEqual([['1'], ['2']]);
  const { cursor } = await read(jsonReader(path), { limit: 1 });
  writeFileSync(path, zipOf({ 'in.json': '[{"n":1},{"n":3}]' }));
  expect((await read(jsonReader(path), { cursor })).items).toEqual([{ n: 3 }]);
});

const LONG = { 'a.csv': `n,m\n${repeat(50_000, (n) => `${n},x`)}` };
test.each([
  ['a wrong checksum', zipOf(LONG, { crc: 1 }), 'a checksum is wrong'],
  ['a size that is too small', zipOf(LONG, { size: 100_000 }), 'damaged or incomplete zip'],
  ['no end', zipOf(LONG).subarray(0, 5000), 'damaged or incomplete zip'],
  ['encryption', zipOf(LONG, { flags: 1 }), 'is encrypted'],
  ['Deflate64', zipOf(LONG, { method: 9 }), 'other than Deflate'],
  ['the size of a bomb', zipOf(LONG, { size: 2 ** 31 }), 'TOWPATH_MAX_ZIP_RATIO'],
  ['a name that climbs', zipOf({ '../a.csv': csv(1) }), 'invalid relative path'],
  ['no file', zipOf({}), 'holds no file'],
])('one with %s gives no record', async (_, bytes, message) => {
  await expect(numbers(file(bytes, 'feed.zip'), { limit: 1 })).rejects.toThrow(message);
});
