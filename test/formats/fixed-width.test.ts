import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { ConfigurationError, DataSourceError, fixedWidthReader, fixedWidthWriter } from '../../src/index.js';
import { openWriter } from '../support/sessions.js';
import { cells, file, folder, partitions, read, repeat } from './support.js';

const fields = { id: 4, name: 8, price: 7 };
const BODY = '0001Anna      12.50\n0002Bo Lind    3.00\n0003Céline   100.25\n';
const ROWS = [
  ['0001', 'Anna', '12.50'],
  ['0002', 'Bo Lind', '3.00'],
  ['0003', 'Céline', '100.25'],
];
const HEADER = 'id  name      price\n';
const readFixed = (content, options, how?) => read(fixedWidthReader(file(content, 'in.txt'), options), how);
const RUNS = { seed: 17, numRuns: Number(process.env.FUZZ_RUNS ?? 150) };

async function written(items, options) {
  const path = join(folder({}), 'out.txt');
  const { write, commit, session, refused, close } = await openWriter(fixedWidthWriter(path, options));
  await write(items);
  await commit();
  await session.finish();
  await close();
  return { text: readFileSync(path, 'utf8'), refused };
}

describe('reading', () => {
  test.each([
    ['named fields', BODY, { fields }],
    ['a list of fields', BODY, { fields: Object.entries(fields).map(([name, width]) => ({ name, width })) }],
    ['a header that is named', HEADER + BODY, { fields, header: 1 }],
    ['a header that is found', HEADER + BODY, { fields: [4, 8, 7] }],
    ['a title', `Stock report for the month of March\n\n${HEADER}${BODY}`, { fields: [4, 8, 7] }],
    ['a rule', `${HEADER}--- ------- -------\n${BODY}`, { fields: [4, 8, 7] }],
    ['a total', `${HEADER}${BODY}    Total    115.75\n`, { fields: [4, 8, 7] }],
    ['CRLF, a mark and an end of file', `\ufeff${BODY.replaceAll('\n', '  \r\n')}\x1a`, { fields }],
    ['UTF-16', Buffer.from(`\ufeff${BODY}`, 'utf16le'), { fields }],
    ['Windows-1252', Buffer.from(BODY, 'latin1'), { fields }],
  ])('%s', async (_, content, options) => {
    const { items, errors } = await readFixed(content, options);
    expect([items, errors]).toEqual([ROWS.map(([id, name, price]) => ({ id, name, price })), []]);
  });

  test('a header that nobody mentioned is never a record', async () => {
    const { items } = await readFixed(HEADER + BODY, { fields, map: cells });
    expect(items).toEqual(ROWS);
  });

  test('a title that may as well be the header stops the step', async () => {
    const content = `Stock report\n${HEADER}${BODY}`;
    await expect(readFixed(content, { fields: [4, 8, 7] })).rejects.toThrow('With `header: 2`');
    expect((await readFixed(content, { fields: [4, 8, 7], header: 2, map: cells })).items).toEqual(ROWS);
  });

  test('a schema gets values', async () => {
    const schema = z.object({ id: z.number(), price: z.number() });
    expect((await readFixed('0001Anna      12,50\n', { fields, schema })).items).toEqual([{ id: 1, price: 12.5 }]);
  });

  test('quotes and tabs are text, a short line is padded, and a long one is bad alone', async () => {
    const content = '0001"a,\tb     1.00\n0002Bo\n0003Cy         1.005\n0004😀😀         2.00\n';
    const { items, errors } = await readFixed(content, { fields, map: cells });
    expect(items).toEqual([
      ['0001', '"a,\tb', '1.00'],
      ['0002', 'Bo', ''],
      ['0004', '😀😀', '2.00'],
    ]);
    expect(errors.map(({ message }) => message)).toEqual([
      'in.txt line 3: has "5" past its last field, which ends with character 19. Check the widths.',
    ]);
  });

  test.each([
    ['utf-8', 6],
    ['shift_jis', 4],
  ])('widths may count bytes of %s', async (encoding, width) => {
    const options = { fields: { city: width, n: 2 }, unit: 'bytes', encoding, map: cells };
    const { items, errors } = await readFixed(iconv.encode('東京12\na東京\n', encoding), options);
    expect(items).toEqual([['東京', '12']]);
    expect(errors[0].message).toContain('line 2: has a character across the edge of a field');
  });

  test.each([
    [{}, '`fields` must give the width of each'],
    [{ fields: { id: 0 } }, '`width` is 0'],
    [{ fields: { id: 2, 7: 3 } }, 'give it as a list'],
    [
      {
        fields: [
          { name: 'a', width: 1 },
          { name: 'a', width: 1 },
        ],
      },
      'has "a" twice',
    ],
    [{ fields: [{ name: 'a', width: 1, start: 3 }] }, 'has no option "start"'],
    [{ fields, delimiter: ',' }, 'fixedWidthReader has no option "delimiter"'],
    [{ fields, footer: -1 }, 'fixedWidthReader: `footer` is -1'],
    [{ fields, types: { D: cells } }, 'gives those of each type: D'],
  ])('refuses %j', (options, message) => {
    expect(() => fixedWidthReader('in.txt', options as never)).toThrow(message);
  });

  test('damage ends in records, bad records or a clear refusal', () =>
    fc.assert(
      fc.asyncProperty(
        fc.array(fc.tuple(fc.nat(80), fc.constantFrom('\n', '"', '😀', ' ', '\0', 'x', '\r'))),
        async (edits) => {
          const text = edits.reduce((all, [at, added]) => all.slice(0, at) + added + all.slice(at + 1), HEADER + BODY);
          const outcome = await readFixed(text, { fields: [4, 8, 7], map: cells }).catch((error) => error);
          if (outcome instanceof Error) expect(outcome).toBeInstanceOf(DataSourceError);
          else expect(outcome.items.filter((row) => row.length !== 3)).toEqual([]);
        },
      ),
      RUNS,
    ));
});

describe('types of line', () => {
  const options = {
    fields: { H: { type: 1, day: 8 }, D: { type: 1, id: 3, amount: 7 }, T: [1, 9] },
    types: {
      H: (row) => row.day('day'),
      D: (row) => [row.integer('id'), row.decimal('amount')],
      T: (row) => row.decimal(1),
    },
  };

  test('each has its own fields and formats', async () => {
    const { items, errors } = await readFixed(
      'H20250304\nD001  1.234\n\nX1\nD002   2,50\nH20250304x\nT  1236.50\n',
      options,
    );
    expect(items).toEqual(['2025-03-04', [1, '1234'], [2, '2.50'], '1236.50']);
    expect(errors.map(({ message }) => message.slice(0, 43))).toEqual([
      'in.txt line 4: is of none of the types "H",',
      'in.txt line 6: has "x" past its last field,',
    ]);
  });

  test('the type may stand anywhere', async () => {
    const { items } = await readFixed('title\n3410ACME\n341312\nend\n', {
      fields: { 0: { bank: 3, type: 1, name: 4 }, 3: { bank: 3, type: 1, n: 2 } },
      types: { 0: (row) => row.string('name'), 3: (row) => row.integer('n') },
      typeOf: (row) => row.string('type'),
      ...{ skipLines: 1, footer: 1 },
    });
    expect(items).toEqual(['ACME', 12]);
  });

  test('an empty file fails', () => expect(readFixed('\n', options)).rejects.toThrow('in.txt is empty'));
});

describe.each([
  ['one type', { fields: { type: 1, n: 6, name: 6 }, map: (row) => row.integer('n') }],
  [
    'several',
    { fields: { A: [1, 6, 6], B: [1, 6, 6] }, types: { A: (row) => row.integer(1), B: (row) => row.integer(1) } },
  ],
])('with %s', (_, options) => {
  const readerOf = (count) =>
    fixedWidthReader(file(repeat(count, (n) => `${'AB'[n % 2]}${String(n).padStart(6)}Céline`)), options as never);
  const upTo = (count) => Array.from({ length: count }, (_, n) => n);

  test('a resume at every record loses none', async () => {
    expect((await read(readerOf(9), { slice: 1 })).items).toEqual(upTo(9));
  });

  test('lanes share the records', async () => {
    const reader = readerOf(30_000);
    const parts = await partitions(reader, 3);
    const items = await Promise.all(parts.map(async ({ spec }) => (await read(reader, { partition: spec })).items));
    expect([parts.length, items.flat()]).toEqual([3, upTo(30_000)]);
  });
});

describe('writing', () => {
  test('aligns, pads, and refuses what does not fit', async () => {
    const list = [
      { name: 'name', width: 5 },
      { name: 'n', width: 3 },
      { name: 'sum', width: 7, pad: '0' },
    ];
    const { text, refused } = await written(
      [
        { name: 'é😀', n: 7, sum: '-1.50' },
        { name: 'too long' },
        { name: 'a\nb' },
        { sum: 'x' },
        { other: 1 },
        { n: 8n },
      ],
      { fields: list, header: true, lineEnd: '\r\n' },
    );
    expect(text).toBe('name n  sum    \r\né😀     7-001.50\r\n       8       \r\n');
    expect(refused).toHaveLength(4);
  });

  test('counts bytes on request', async () => {
    expect((await written([{ a: 'é', b: 'x' }], { fields: { a: 3, b: 1 }, unit: 'bytes' })).text).toBe('é x\n');
  });

  test('refuses a header that does not fit', () => {
    expect(() => fixedWidthWriter('out.txt', { fields: { price: 3 }, header: true })).toThrow(ConfigurationError);
  });

  test.each(['characters', 'bytes'])('what is written in %s is read back', (unit) => {
    const word = fc
      .array(fc.constantFrom('a', 'é', '東', '😀', '"', ',', '7'), { minLength: 1, maxLength: 3 })
      .map((all) => all.join(''));
    const options = { fields: { a: 12, b: 12 }, unit };
    return fc.assert(
      fc.asyncProperty(
        fc.array(fc.record({ a: word, b: word }, { noNullPrototype: true }), { minLength: 1 }),
        async (items) => {
          const { text } = await written(items, options);
          expect((await readFixed(text, { ...options, header: false, skipLines: 0, footer: 0 })).items).toEqual(items);
        },
      ),
      { ...RUNS, numRuns: RUNS.numRuns / 5 },
    );
  });
});
