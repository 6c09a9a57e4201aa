import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { parquetMetadata } from 'hyparquet';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { csvReader, DataSourceError, parquetReader, parquetWriter } from '../../src/index.js';
import { seeded } from '../chaos/random.js';
import { range } from '../support/engine.js';
import { openWriter } from '../support/sessions.js';
import { parquet, TEXT } from './parquet-file.js';
import { file, folder, partitions, read } from './support.js';

const INT = { type: 'INT32' };
const stored = (columns, options?) => file(parquet(columns, options), 'in.parquet');
const texts = (row) => row.columns.map((name) => row.optionalString(name));
const timestamp = (unit, isAdjustedToUTC) => ({
  type: 'INT64',
  logical_type: { type: 'TIMESTAMP', unit, isAdjustedToUTC },
});
const decimal = (type, precision, scale, type_length?) => ({
  type,
  converted_type: 'DECIMAL',
  precision,
  scale,
  type_length,
});
const optional = (name, element) => ({ name, repetition_type: 'OPTIONAL', ...element });
const repeated = (name, num_children) => ({ name, repetition_type: 'REPEATED', num_children });
const NESTED = {
  list: [
    { converted_type: 'LIST', num_children: 1 },
    [[1234567890123456789n, null], [], null],
    repeated('list', 1),
    optional('element', decimal('FIXED_LEN_BYTE_ARRAY', 19, 2, 9)),
  ],
  map: [
    { converted_type: 'MAP', num_children: 1 },
    [
      new Map([
        ['__proto__', 1],
        ['"', null],
      ]),
      new Map(),
      null,
    ],
    repeated('key_value', 2),
    { name: 'key', repetition_type: 'REQUIRED', ...TEXT },
    optional('value', INT),
  ],
  struct: [
    { num_children: 2 },
    [{ 'a.b': NaN, day: 1 }, {}, null],
    optional('a.b', { type: 'DOUBLE' }),
    optional('day', { ...INT, converted_type: 'DATE' }),
  ],
};

describe('reading', () => {
  test.each([
    [decimal('FIXED_LEN_BYTE_ARRAY', 25, 2, 11), [1234567890123456789n, -1n], ['12345678901234567.89', '-0.01']],
    [decimal('FIXED_LEN_BYTE_ARRAY', 9, 3, 4), [-123456789n, 128n], ['-123456.789', '0.128']],
    [decimal('INT64', 18, 0), [999999999999999999n], ['999999999999999999']],
    [{ type: 'INT64', converted_type: 'UINT_64' }, [2n ** 64n - 1n], ['18446744073709551615']],
    [{ ...INT, converted_type: 'UINT_32' }, [2 ** 32 - 1], ['4294967295']],
    [{ type: 'FLOAT' }, [1.1, 16777216, -Infinity], ['1.1', '16777216', '-Infinity']],
    [timestamp('MICROS', true), [1n, -1n], ['1970-01-01T00:00:00.000001Z', '1969-12-31T23:59:59.999999Z']],
    [timestamp('NANOS', false), [1_000_000_010n], ['1970-01-01T00:00:01.00000001']],
    [{ type: 'INT64', converted_type: 'TIME_MICROS' }, [3_723_500_000n], ['01:02:03.5']],
    [{ ...INT, converted_type: 'DATE' }, [-719162, 2932896], ['0001-01-01', '9999-12-31']],
    [
      TEXT,
      ['', null, ' a ', '="007"', '1.2E+15', '\\x41', '\ufeff'],
      ['', null, ' a ', '="007"', '1.2E+15', '\\x41', '\ufeff'],
    ],
    [{ type: 'BYTE_ARRAY' }, [Buffer.from('café')], ['café']],
  ])('%j keeps every digit', async (element, values, expected) => {
    expect((await read(parquetReader(stored({ v: [element, values] }), { map: texts }))).items.flat()).toEqual(
      expected,
    );
  });

  test('lists, maps and structs are JSON', async () => {
    expect((await read(parquetReader(stored(NESTED), { map: texts }), { slice: 1 })).items).toEqual([
      ['[12345678901234567.89,null]', '{"__proto__":1,"\\"":null}', '{"a.b":"NaN","day":"1970-01-02"}'],
      ['[]', '{}', '{"a.b":null,"day":null}'],
      [null, null, null],
    ]);
  });

  test('a stored number needs no guess, and text is read as in CSV', async () => {
    const path = stored({
      n: [decimal('INT32', 9, 3), [1234n, 2000n]],
      t: [TEXT, ['1.234', '2.500,75']],
      day: [TEXT, ['01/02/2025', '13/02/2025']],
    });
    const schema = z.object({ n: z.number(), t: z.number(), day: z.iso.date() });
    expect((await read(parquetReader(path, { schema }))).items[0]).toEqual({ n: 1.234, t: 1234, day: '2025-02-01' });
  });

  test('a value that has no text spoils its record only if it is asked for', async () => {
    const path = stored({
      id: [INT, [1, 2, 3, 4]],
      day: [{ ...INT, converted_type: 'DATE' }, [0, 3_000_000, 0, 0]],
      name: [TEXT, ['a', 'b, "c"', Buffer.from([0xff]), 'd']],
      raw: [{ type: 'BYTE_ARRAY' }, [null, null, null, Buffer.from([0xff])]],
    });
    const { items, errors, origins } = await read(parquetReader(path, { map: texts }));
    expect([items.length, ...errors.map(({ message }) => message)]).toEqual([
      1,
      'in.parquet row 2, column "day": is outside the years 1 to 9999.',
      'in.parquet row 3, column "name": is marked as text, but is not UTF-8.',
      'in.parquet row 4, column "raw": holds bytes that are no text. Read it as bytes.',
    ]);
    const rejects = file(`${origins[1].header}\n${origins[1].text}\n`);
    expect((await read(csvReader(rejects))).items).toEqual([{ id: '2', day: '#ERROR!', name: 'b, "c"', raw: '' }]);
    const others = await read(parquetReader(path, { map: (row) => row.optionalBytes('raw') }));
    expect(others.items).toEqual([null, null, null, Buffer.from([0xff])]);
  });

  const numbers = (values, options = {}) =>
    parquet(
      { n: [INT, values], tag: [TEXT, values.map((n) => `t${n % 3}`)] },
      { rowGroupSize: 70, pageSize: 64, ...options },
    );
  const numbersAt = (path) => parquetReader(path, { map: (row) => row.integer('n') });

  test('resumes and splits within pages and row groups', async () => {
    const reader = numbersAt(file(numbers(range(200)), 'in.parquet'));
    const parts = await partitions(reader, 7);
    const lanes = await Promise.all(parts.map(({ spec }) => read(reader, { partition: spec, slice: 11 })));
    expect([parts.length, lanes.flatMap(({ items }) => items)]).toEqual([7, range(200)]);
  });

  test('a resume takes a file written anew with a later row corrected, and no other', async () => {
    const path = file(numbers(range(100)), 'in.parquet');
    const { cursor } = await read(numbersAt(path), { limit: 80 });
    const [, { spec: partition }] = await partitions(numbersAt(path), 2);
    writeFileSync(path, numbers(range(100).with(80, 0), { rowGroupSize: 9, codec: 'UNCOMPRESSED' }));
    expect((await read(numbersAt(path), { cursor })).items).toEqual([0, ...range(19, 82)]);
    for (const values of [range(100).with(79, 0), range(50)]) {
      writeFileSync(path, numbers(values));
      await expect(read(numbersAt(path), { cursor })).rejects.toThrow('has changed before row 81');
    }
    await expect(read(numbersAt(path), { partition })).rejects.toThrow('has another number of rows');
  });

  test.each([
    [Buffer.alloc(0), 'is empty'],
    ['a,b\n1,2\n3,4\n', 'is no Parquet file'],
    [numbers([1]).subarray(0, -3), 'without its end'],
    [gzipSync(numbers([1])), 'packed with gzip'],
    ['PARE.....PARE', 'encrypted'],
    [Buffer.from('PAR1\xff\xff\xff\x7fPAR1', 'latin1'), 'the limit'],
  ])('refuses what it cannot read: %#', async (bytes, message) => {
    await expect(read(parquetReader(file(bytes, 'in.parquet')))).rejects.toThrow(message);
  });

  test('a damaged file gives its rows or a clear error', async () => {
    const { below } = seeded(17);
    const sound = [parquet(NESTED, { codec: 'UNCOMPRESSED' }), numbers(range(200))];
    const path = file('', 'in.parquet');
    let refused = 0;
    for (let run = 0; run < Number(process.env.FUZZ_RUNS ?? 300); run++) {
      const bytes = Buffer.from(sound[run % 2]);
      for (let changes = 1 + below(3); changes > 0; changes--) bytes[below(bytes.length)] = below(256);
      writeFileSync(path, bytes);
      await read(parquetReader(path, { map: (row) => row.columns.map((_, at) => row.string(at)) })).catch((error) => {
        expect(error, `run ${run}`).toBeInstanceOf(DataSourceError);
        refused++;
      });
    }
    expect(refused).toBeGreaterThan(50);
  });
});

describe('writing', () => {
  async function written(items, options?) {
    const path = join(folder({}), 'out.parquet');
    const { session, write, refused, close } = await openWriter(parquetWriter(path, options));
    try {
      await write(items);
      await session.checkpoint();
      await session.finish();
    } finally {
      await close();
    }
    const { schema } = parquetMetadata(new Uint8Array(readFileSync(path)).buffer);
    return {
      rows: (await read(parquetReader(path, { map: (row) => row.columns.map((name) => row.spelled(name)) }))).items,
      types: schema.slice(1).map(({ type, logical_type }) => Object.values(logical_type ?? { type }).join(' ')),
      refused: refused.map(({ error }) => error.message),
    };
  }

  test.each([
    [[null, 1, 2n ** 60n], 'INT64', [null, '1', '1152921504606846976']],
    [[1, 1.5, NaN], 'DOUBLE', ['1', '1.5', 'NaN']],
    [[1n, 10n ** 30n], 'DECIMAL 0 38', ['1', String(10n ** 30n)]],
    [[0.5, 2n ** 60n], 'STRING', ['0.5', '1152921504606846976']],
    [[true, 'no', new Date(0)], 'STRING', ['true', 'no', '1970-01-01T00:00:00.000Z']],
    [[new Date(-1)], 'TIMESTAMP true MICROS', ['1969-12-31T23:59:59.999Z']],
    [[Buffer.from([0, 255]), Buffer.alloc(0)], 'BYTE_ARRAY', ['\\x00ff', '\\x']],
    [[{ a: [1n] }], 'JSON', ['{"a":["1"]}']],
    [[null], 'STRING', [null]],
  ])('a column has the type that holds all its values: %#', async (values, type, expected) => {
    const { rows, types } = await written(values.map((v) => ({ v })));
    expect([types, rows.flat()]).toEqual([[type], expected]);
  });

  test.each([
    [
      'decimal(19,2)',
      ['-12345678901234567.8', 0.1, '1.500'],
      ['-12345678901234567.80', '0.10', '1.50'],
      ['0.001', '1e17', '1,5', NaN],
    ],
    ['decimal', ['1.5', '-0.001'], ['1.500', '-0.001'], ['x']],
    ['int32', [-(2 ** 31), '7'], ['-2147483648', '7'], [2 ** 31, 1.5]],
    ['date', ['0001-01-01', new Date(0)], ['0001-01-01', '1970-01-01'], [new Date(1), '01/02/2025', '2025-02-30']],
    [
      'timestamptz',
      ['2025-03-04 10:00:00.123456+01'],
      ['2025-03-04T09:00:00.123456Z'],
      ['2025-03-04T10:00:00.1234567Z', 'infinity'],
    ],
    ['float', [1.1], ['1.1'], [1e39]],
  ])('%s refuses what it would change', async (type, good, expected, bad) => {
    const { rows, refused } = await written(
      [...bad, ...good].map((v) => ({ v })),
      { types: { v: type } },
    );
    expect([rows.flat(), refused]).toEqual([expected, bad.map(() => expect.stringContaining('The field "v" holds'))]);
  });

  test('rows fill several groups, and none make a file too', async () => {
    const items = range(300).map((n) => ({ n, text: `${n}é`.padEnd(40_000) }));
    expect((await written(items)).rows).toEqual(items.map(({ n, text }) => [String(n), text]));
    expect(await written([], { columns: ['a'], types: { a: 'date' } })).toMatchObject({ rows: [], types: ['DATE'] });
    expect(await written([])).toMatchObject({ rows: [], types: [] });
  });

  test.each([
    ['out.parquet.gz', {}, 'compressed already'],
    ['out.parquet', { types: { a: 'decimal(2,3)' } }, '`types`'],
    ['out.parquet', { columns: ['a', 'a'] }, '`columns`'],
  ])('refuses %s with %j', (path, options, message) => expect(() => parquetWriter(path, options)).toThrow(message));

  test('refuses a type for a column that there is not', async () => {
    await expect(written([{ price: 1 }], { types: { prices: 'double' } })).rejects.toThrow('Did you mean "price"');
  });
});
