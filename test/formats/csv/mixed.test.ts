import { writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { csvReader } from '../../../src/formats/csv/csv-reader.js';
import { cells, file, partitions, read, repeat } from '../support.js';

const types = { H: cells, D: cells, T: cells };
const readMixed = (content, options = {}, how = {}) => read(csvReader(file(content), { types, ...options }), how);

test.each([',', ';', '\t', '|', '*', '~'])(
  'each type has its own map and width, with %j between cells',
  async (mark) => {
    const content = 'H,2024-01-31\nD,1,10.50,Ann\n\nD,2,0.25,Bob\nT,2,10.75,,\n'.replaceAll(',', mark);
    const { items, errors } = await readMixed(content, {
      types: { H: (row) => row.day(1), D: async (row) => [row.integer(1), row.decimal(2)], T: (row) => row.decimal(2) },
    });
    expect(errors).toEqual([]);
    expect(items).toEqual(['2024-01-31', [1, '10.50'], [2, '0.25'], '10.75']);
  },
);

test('a line of another type or width is a bad record, even the first of its type', async () => {
  const { items, errors } = await readMixed('H,x\nD,1,Lee, Ann\nD,2,b\nconstructor,1\nD,3,c\nD,4\nD,5,e\nT,5\n');
  expect(items.map(String)).toEqual(['H,x', 'D,2,b', 'D,3,c', 'D,5,e', 'T,5']);
  expect(errors.map(({ message }) => message)).toEqual([
    expect.stringMatching(/line 2: has 4 cells, and other lines of type "D" have 3\. A cell that holds "," must/i),
    expect.stringMatching(/line 4: is of type "constructor", but `types` has only "H", "D", "T"/i),
    expect.stringMatching(/line 6: has 2 cells.*shortRows/i),
  ]);
});

test('two widths that are as common stop the step, with advice that works', async () => {
  await expect(readMixed('D,1,a\nD,2\n')).rejects.toThrow(
    /3 cells \(line 1\) as often as with 2 \(line 2\).*shortRows: true/,
  );
  expect((await readMixed('D,1,a\nD,2\n', { shortRows: true })).items).toEqual([
    ['D', '1', 'a'],
    ['D', '2', ''],
  ]);
});

test('a delimiter in doubt stops the step', async () => {
  const options = { typeOf: (row) => row.string(0)[0] };
  await expect(readMixed('D1;1,5\nD2;2,5\n', options)).rejects.toThrow(/"," or by ";"\. Set the `delimiter`/);
  expect((await readMixed('D1;1,5\nD2;2,5\n', { ...options, delimiter: ';' })).items[1]).toEqual(['D2', '2,5']);
});

test('typeOf reads any cell, by name if the file has a header, and what it throws costs one line', async () => {
  const { items, errors, origins } = await readMixed('id,kind,a,b\n1,10,x\n2,20,y,z\n3,none\n', {
    header: 1,
    typeOf: (row) => String(row.integer('kind')),
    types: { 10: (row) => row.string('a'), 20: (row) => row.string('b') },
  });
  expect(items).toEqual(['x', 'z']);
  expect(errors[0].message).toMatch(/line 4: has no type, since `typeOf` threw: "none" is not an integer/i);
  expect(origins[0].header).toBe('id,kind,a,b');
});

test('the same place in two types is two columns, each with its own format', async () => {
  const { items } = await readMixed('H;31/01/2024\nH;01/02/2024\nD;01/31/2024\nD;01/02/2024\n', {
    types: { H: (row) => row.day(1), D: (row) => row.day(1) },
  });
  expect(items).toEqual(['2024-01-31', '2024-02-01', '2024-01-31', '2024-01-02']);
});

test('a cell may span lines, but stray quotes hide no record', async () => {
  const { items, rejected } = await readMixed('D,1,"a\nb"\nD,2,"c\nD,3,d\nD,4,e"\n');
  expect(items.map(String)).toEqual(['D,1,a\nb', 'D,3,d', 'D,4,e"']);
  expect(rejected).toEqual([3]);
});

const long = `H,x\n${repeat(30_000, (n) => (n === 29_000 ? 'D,1,2,3' : n % 5000 ? `D,${n},a` : `B,${n}`))}T,1,2,3,4\n`;
const withBatches = { types: { ...types, B: cells } };

test('slices, partitions and gzip give the records of one reading', async () => {
  const reader = csvReader(file(long), withBatches);
  const whole = await read(reader);
  expect([whole.items.length, whole.rejected]).toEqual([30_001, [29_002]]);
  expect((await read(reader, { slice: 7001 })).origins).toEqual(whole.origins);
  expect((await read(csvReader(file(gzipSync(long), 'in.csv.gz'), withBatches))).items).toEqual(whole.items);
  const parts = await Promise.all((await partitions(reader, 3)).map(({ spec }) => read(reader, { partition: spec })));
  expect(parts).toHaveLength(3);
  expect(parts.flatMap(({ items }) => items)).toEqual(whole.items);
});

test('a trailer that lacks a cell fails the step, and is read once it is corrected', async () => {
  const path = file('D,1\nD,2\nT\n');
  const reader = csvReader(path, { types: { D: cells, T: (row) => row.integer(1) } });
  const { cursor } = await read(reader, { limit: 2 });
  await expect(read(reader, { cursor })).rejects.toThrow('A line of type "T" in in.csv has no column at index 1');
  writeFileSync(path, 'D,1\nD,2\nT,2\n');
  expect((await read(reader, { cursor })).items).toEqual([2]);
  await expect(read(csvReader(path), { cursor })).rejects.toThrow('was read with `types`');
});

test.each([
  [{ types, map: cells }, '`types` or `map`'],
  [{ types: {} }, 'a function for each type'],
  [{ types: { D: 'x' } }, 'a function for each type'],
  [{ typeOf: () => 'D' }, 'give those too'],
])('%o is refused', (options, message) => expect(() => csvReader('in.csv', options)).toThrow(message));

test('an empty file is no file of no records', () => expect(readMixed('\n')).rejects.toThrow('is empty'));
