import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { csvReader, DataSourceError, RecordError } from '../../../src/index.js';
import { file, partitions, read, readCsv, repeat } from '../support.js';

const column = (method, text, options = {}) => readCsv(text, { map: (row) => row[method]('v'), ...options });
const messages = ({ errors }) => errors.map((error) => error.message);

describe('a row', () => {
  test.each([
    ['string', 'id,v\n1,NULL\n2,NA\n3,00420\n4,', ['NULL', 'NA', '00420', '']],
    ['optionalString', 'id,v\n1,\n2,""\n"",""', [null, '', '']],
    ['optionalString', 'v\n""\nx', ['', 'x']],
    ['integer', 'id,v\n1,-7', [-7]],
    ['optionalInteger', 'id,v\n1,\n2,""\n3,-\n4,N/A\n5," 6 "', [null, null, null, null, 6]],
    ['bigint', 'id,v\n1,9007199254740993', [9007199254740993n]],
    ['decimal', 'id;v\n1;7,25\n2;1.234', ['7.25', '1234']],
    ['optionalNumber', 'id,v\n1,1.5\n2,', [1.5, null]],
    ['boolean', 'id,v\n1,yes\n2,FALSE', [true, false]],
    ['day', 'id,v\n1,03/04/2025\n2,25/04/2025', ['2025-04-03', '2025-04-25']],
    ['date', 'id,v\n1,2025-04-03 10:00', [new Date('2025-04-03T10:00Z')]],
    ['timestamp', 'id,v\n1,2025-04-03T10:00:00.123456Z', ['2025-04-03T10:00:00.123456Z']],
  ])('gives %s from %j', async (method, text, items) => {
    expect(await column(method, text)).toMatchObject({ items, errors: [] });
  });

  test('takes only the configured markers for null, and only unquoted in text', async () => {
    const options = { nulls: ['?'] };
    expect((await column('optionalString', 'id,v\n1,?\n2,"?"', options)).items).toEqual([null, '?']);
    expect((await column('optionalString', '"id","v"\n"1","?"', options)).items).toEqual([null]);
    expect(await column('optionalInteger', 'id,v\n1,?\n2,-', options)).toMatchObject({ items: [null], rejected: [3] });
  });

  test('names the file, line, column and value of a bad cell', async () => {
    const result = await column('decimal', `id,V\n1,not-a-number\n2,\n3,\x1b${'x'.repeat(99)}`);
    expect(result.errors[0]).toMatchObject({ line: 2, column: 'V', text: '1,not-a-number' });
    expect(messages(result)).toEqual([
      'in.csv line 2, column "V": "not-a-number" is not a decimal.',
      'in.csv line 3, column "V": an empty cell is not a decimal.',
      `in.csv line 4, column "V": "\\u001b${'x'.repeat(59)}…" is not a decimal.`,
    ]);
  });

  test('wraps what map throws, and keeps it as the cause', async () => {
    const cause = new RangeError('too dear');
    const { errors } = await readCsv('a\n1', { map: () => Promise.reject(cause) });
    expect(errors[0]).toBeInstanceOf(RecordError);
    expect(errors[0]).toMatchObject({ message: 'in.csv line 2: too dear.', cause });
  });

  test('finds a column whatever its case, spacing and underscores', async () => {
    const map = (row) => [row.string('unitPrice'), row.has('UNIT_PRICE'), row.has('other'), row.line];
    expect((await readCsv('Unit  Price,b\n1,2', { map })).items).toEqual([['1', true, false, 2]]);
  });

  test('fails the step on a column that is missing, or there twice', async () => {
    const error = await column('string', 'id,vv\n1,2').catch((thrown) => thrown);
    expect(error).toBeInstanceOf(DataSourceError);
    expect(error.message).toContain('has no column "v". Its columns are "id", "vv". Did you mean "vv"?');
    await expect(column('string', 'v,v\n3,4')).rejects.toThrow('2 columns named "v"');
    await expect(read(csvReader(file('v,v\n3,4')))).rejects.toThrow('2 columns named "v"');
    expect((await column('string', 'x,x,v\n3,4,5')).items).toEqual(['5']);
  });

  test('is an object of texts when there is no map', async () => {
    const { items } = await read(csvReader(file('a,,__proto__\n1,2,3')));
    expect(JSON.stringify(items)).toBe('[{"a":"1","column2":"2","__proto__":"3"}]');
  });
});

describe("a column's format", () => {
  test('is asked for when the file leaves two readings', async () => {
    await expect(column('decimal', 'id,v\nA,"1,234"')).rejects.toThrow(/line 2, column "v".*1234.*1\.234.*--decimal/);
    await expect(column('day', 'id,v\n1,03/04/2025')).rejects.toThrow(/--date-format/);
  });

  test('can be given for all columns or for one', async () => {
    const map = (row) => [row.day('a'), row.day('b')];
    const options = { map, dateFormat: 'dmy', formats: { B: { dateFormat: 'mdy' } } };
    expect((await readCsv('a,b\n03/04/2025,03/04/2025', options)).items).toEqual([['2025-04-03', '2025-03-04']]);
  });

  test('can be given on a resume', async () => {
    const path = file('id,v\n1,2025-01-01\n2,03/04/2025');
    const map = (row) => row.day('v');
    const { cursor } = await read(csvReader(path, { map }), { limit: 1 });
    expect((await read(csvReader(path, { map, dateFormat: 'mdy' }), { cursor })).items).toEqual(['2025-03-04']);
  });

  test.each([
    [
      ['1.234', '"2.500,75"'],
      ['1234', '2500.75'],
    ],
    [
      ['1.234', '2.5'],
      ['1.234', '2.5'],
    ],
    [['1.234'], ['1.234']],
  ])('is not taken from a head that shows no mark, before %j', async (cells, values) => {
    const text = `id,v\n${repeat(1500, (i) => `${i},`)}${cells.map((cell) => `x,${cell}`).join('\n')}`;
    expect((await column('optionalDecimal', text)).items.slice(1500)).toEqual(values);
  });

  test('that was taken to have a decimal point makes a bad record of a later decimal comma', async () => {
    const result = await column('decimal', `id,v\n${repeat(1500, (i) => `${i},1.234`)}x,"2.500,75"`);
    expect(messages(result)).toEqual([
      'in.csv line 1502, column "v": "2.500,75" is not a decimal in a column with a decimal point.',
    ]);
  });

  test('comes from far down the file if it must, in every partition and though map catches errors', async () => {
    const path = file(`id,v\n${repeat(12_000, (i) => `${i},03/04/2025`)}${repeat(5, () => 'x,25/04/2025')}`);
    const map = (row) => {
      try {
        return row.day('v');
      } catch {
        return 'caught';
      }
    };
    const reader = csvReader(path, { map });
    const parts = await partitions(reader, 3);
    expect(parts).toHaveLength(3);
    for (const { spec } of parts) {
      const { items, notes } = await read(reader, { partition: spec, limit: 2, slice: 1 });
      expect(items).toEqual(['2025-04-03', '2025-04-03']);
      expect(notes).toEqual([expect.stringContaining('day first')]);
    }
  });
});

describe('a schema', () => {
  test('is given each cell as the type that it takes', async () => {
    const schema = z.object({
      unitPrice: z.number(),
      big: z.bigint(),
      on: z.coerce.boolean(),
      at: z.date(),
      day: z.iso.date(),
      code: z.string(),
      qty: z.int().nullable(),
      size: z.coerce.number().default(3),
      absent: z.string().optional(),
    });
    const text = 'Unit Price;big;on;at;day;code;qty;size\n1.234,5;9007199254740993;no;25.04.2025;25.04.2025;007;;';
    expect((await readCsv(text, { schema })).items).toEqual([
      {
        unitPrice: 1234.5,
        big: 9007199254740993n,
        on: false,
        at: new Date('2025-04-25'),
        day: '2025-04-25',
        code: '007',
        qty: null,
        size: 3,
      },
    ]);
  });

  test('never makes 0 of an empty cell', async () => {
    const result = await readCsv('id,v\n1,\n2,4', { schema: z.object({ v: z.coerce.number() }) });
    expect(result).toMatchObject({ items: [{ v: 4 }], rejected: [2] });
  });

  test('that converts text itself cannot misread it in silence', async () => {
    const schema = z.object({ v: z.string().transform(Number) });
    const result = await readCsv('id;v\n1;1.234\n2;\n3;1.234,5\n4;7', { schema });
    expect(result.rejected).toEqual([2, 3, 4]);
    expect(result.items).toEqual([{ v: 7 }]);
  });

  test('may be async, and its issues name the column', async () => {
    const schema = z.object({ v: z.string().refine((v) => Promise.resolve(v !== 'no'), 'not allowed') });
    const result = await readCsv('id,V\n1,no\n2,yes', { schema });
    expect(result.items).toEqual([{ v: 'yes' }]);
    expect(messages(result)).toEqual(['in.csv line 2, column "V": "no" is not valid: not allowed.']);
  });

  test('that requires a missing column fails before the first row', async () => {
    await expect(readCsv('a,b\n', { schema: z.object({ v: z.string() }) })).rejects.toThrow('has no column "v"');
  });
});
