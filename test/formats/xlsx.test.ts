import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { workbookPacking } from '../../src/formats/xlsx/packing.js';
import { DataSourceError, xlsxReader, xlsxWriter } from '../../src/index.js';
import { openWriter } from '../support/sessions.js';
import { zipOf } from '../support/zip.js';
import { cells, file, folder, latin1, read } from './support.js';
import { rowsOf, workbook } from './workbook.js';

const readBook = (bytes, options = {}, how?) =>
  read(xlsxReader(file(bytes, 'in.xlsx'), { map: cells, ...options }), how);
const messages = ({ errors }) => errors.map(({ message }) => message);
const RUNS = { seed: 17, numRuns: Number(process.env.FUZZ_RUNS ?? 100) };
const STOCK = [
  ['id', 'name', 'price'],
  [1, 'Anna', 12.5],
  [2, 'Bo, "B"&#10;Lind', null],
  [3, 'Cy', 3],
];
const RECORDS = [
  ['1', 'Anna', '12.5'],
  ['2', 'Bo, "B"\nLind', ''],
  ['3', 'Cy', '3'],
];

/** What one cell gives: its text, or why its row is bad. */
async function valueOf(cell, more = {}) {
  const found = await readBook(
    workbook(
      {
        s: [
          ['k', 'v'],
          ['a', cell],
        ],
      },
      more,
    ),
    { header: 1, footer: 0 },
  );
  return found.items[0]?.[1] ?? messages(found)[0];
}

describe('cells', () => {
  test.each([
    ['0.30000000000000004', '0.3'],
    ['8.8499999999999996', '8.85'],
    ['-1.5E-7', '-0.00000015'],
    ['1.2E3', '1200'],
    ['12345678901234567890', '12345678901234567890'],
  ])('the number %s is %s', async (stored, text) => expect(await valueOf(`<c><v>${stored}</v></c>`)).toBe(text));

  test.each([
    [14, 45720, '2025-03-04'],
    [14, 45720.5, '2025-03-04 12:00:00'],
    [22, 45720.000011575, '2025-03-04 00:00:01'],
    [14, 59, '1900-02-28'],
    [14, 61, '1900-03-01'],
    [20, 0.75, '18:00:00'],
    ['[h]:mm', 1.5, '36:00:00'],
    ['[$-409]mmm\\-yy;@', 45720, '2025-03-04'],
    ['0.0 "days"', 2.5, '2.5'],
    ['[Red]0\\d', 2, '2'],
    ['General', 2, '2'],
    ['0.00E+00', 2, '2'],
    ['0%', 0.25, '0.25'],
    ['00000', 6083, '06083'],
    [14, 60, 'in.xlsx sheet "s", row 2: cell B2 is 29 February 1900, a day that never was.'],
    [14, -3, 'in.xlsx sheet "s", row 2: cell B2 is a date before the first that a workbook has.'],
    [14, 1e12, 'in.xlsx sheet "s", row 2: cell B2 is beyond the year 9999.'],
  ])('under the format %s, %s is %s', async (format, stored, text) => {
    expect(await valueOf(`<c s="1"><v>${stored}</v></c>`, { formats: [format] })).toBe(text);
  });

  test.each(['1', 'true'])('date1904="%s" moves the dates', async (flag) => {
    expect(await valueOf('<c s="1"><v>44258</v></c>', { formats: [14], settings: `date1904="${flag}"` })).toBe(
      '2025-03-04',
    );
  });

  test.each([
    ['<c t="s"><v>1</v></c>', 'to\r\nkyo_x0041_'],
    ['<c t="b"><v>1</v></c>', 'true'],
    ['<c t="d"><v>2025-03-04T10:00:00</v></c>', '2025-03-04T10:00:00'],
    ['<c><f>1+1</f><v>2</v></c>', '2'],
    ['<c t="str"><f>""</f><v></v></c>', ''],
    ['="007"', '="007"'],
    ['<c><f>1+1</f></c>', expect.stringContaining('cell B2 is a formula with no stored result')],
    ['<c t="e"><v>#DIV/0!</v></c>', expect.stringContaining('cell B2 has the error "#DIV/0!"')],
    ['<c t="s"><v>2</v></c>', expect.stringContaining('cell B2 refers to a text that the workbook lacks')],
  ])('%s', async (cell, text) => {
    const strings = '<si/><si><r><t>to_x000D_\n</t></r><r><t>kyo_x005F_x0041_</t></r><rPh><t>X</t></rPh></si>';
    expect(await valueOf(cell, { strings })).toEqual(text);
  });

  test('a number is never in doubt, however the texts beside it are spelled', async () => {
    const rows = [
      ['k', 'n'],
      ['a', 12.481],
      ['b', 870],
      ['c', '1.234,50'],
      ['d', '1.234'],
      ['e', '<c t="e"><v>#N/A</v></c>'],
      ['f', 'x'],
    ];
    const found = await readBook(workbook({ s: rows }), { map: (row) => row.optionalDecimal('n') });
    expect(found.items).toEqual(['12.481', '870', '1234.50', '1234', null]);
    expect(messages(found)).toEqual(['in.xlsx sheet "s", row 7, cell B7, column "n": "x" is not a decimal.']);
  });
});

describe('sheets', () => {
  test('titles and totals are found as in CSV, and a resume at every row loses none', async () => {
    const rows = [
      ['Stock report'],
      [],
      ...STOCK,
      '<row r="9"><c r="A9" t="str"><v>Total</v></c><c r="C9"><v>15.5</v></c></row>',
      '<row r="90"><c s="0"/></row>',
    ];
    const after = '<mergeCells><mergeCell ref="A1:C1"/></mergeCells>';
    const { items, origins, notes } = await readBook(workbook({ s: rows }, { after }), {}, { slice: 1 });
    expect(items).toEqual(RECORDS);
    expect(origins[1]).toMatchObject({
      position: 'in.xlsx sheet "s", row 5',
      text: '2,"Bo, ""B""\nLind",',
      header: 'id,name,price',
    });
    expect(notes.join()).toMatch(/above the header.*as a footer.*merged range "A1:C1"/);
  });

  test('words that are strewn below a table are remarks, and a record among them is kept', async () => {
    const table = [['name', 'job', 'age', 'kids', 'pay'], ...[1, 2, 3, 4, 5, 6].map((n) => ['Ann', 'cook', n, n, n])];
    const strewn = [['Checked'], [null, null, 'by the', 'office'], [null, null, null, null, 'thanks']];
    const countOf = async (...below) => (await readBook(workbook({ s: [...table, ...below] }))).items.length;
    expect(await countOf(...strewn)).toBe(6);
    expect(await countOf(['Bo', null, 7], ...strewn)).toBe(7);
    expect(await countOf(['Bo'], ['Cy', 'cook'])).toBe(8);
    expect(await countOf(['Bo', null, 'seven'])).toBe(7);
  });

  test('the first visible one is read unless another is named', async () => {
    const book = workbook(
      { hidden: [['h'], [1]], one: STOCK, 2025: [['n'], [2]], two: [['n'], [3]] },
      { encode: (xml) => Buffer.from(`\ufeff${xml}`, 'utf16le') },
    );
    // An object lists 2025 first.
    const first = await readBook(book);
    expect([first.items, first.notes[0]]).toEqual([
      [['2']],
      'in.xlsx: read the sheet "2025". For another, set `sheet`: "one", "two".',
    ]);
    const itemsOf = async (sheet) => (await readBook(book, { sheet })).items;
    expect([await itemsOf('TWO'), await itemsOf(2), await itemsOf('2025'), await itemsOf('hidden')]).toEqual([
      [['3']],
      RECORDS,
      [['2']],
      [['1']],
    ]);
    await expect(itemsOf('tow')).rejects.toThrow('in.xlsx has no sheet "tow"');
  });

  test('a cell far down to the right of the table is not lost', async () => {
    const rows = [['k', 'n'], ...Array.from({ length: 300 }, (_, n) => ['a', n]), ['b', 1, null, 'note'], ['c', 2]];
    const found = await readBook(workbook({ s: rows }));
    expect([found.items.length, messages(found)]).toEqual([
      301,
      ['in.xlsx sheet "s", row 302: cell D302 lies to the right of the table.'],
    ]);
  });

  test.each([
    ['an old workbook', latin1('\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1'), 'old .xls workbook, or one with a password'],
    ['text', 'a,b\n', 'is no .xlsx workbook'],
    ['another zip file', zipOf({ 'a.csv': 'a' }), 'is a zip file, but no .xlsx workbook'],
    ['half a file', workbook({ s: STOCK }).subarray(0, 600), 'damaged or incomplete'],
    ['a wrong checksum', workbook({ s: STOCK }, { change: { crc: 1 } }), 'checksum is wrong'],
    ['a bomb', workbook({ s: STOCK }, { change: { size: 2 ** 30 } }), 'would unpack to'],
    ['an empty sheet', workbook({ s: [] }), 'in.xlsx is empty'],
    ['rows out of order', workbook({ s: ['<row r="2"/><row r="1"/>'] }), 'the row after row 2 is out of place'],
    ['deep nesting', workbook({ s: ['<a>'.repeat(2000)] }), 'nested more than 1000'],
    [
      'an entity',
      workbook({ s: [['&e;']] }, { encode: (xml) => `<!DOCTYPE a [<!ENTITY e "x">]>${xml}` }),
      'undefined entity',
    ],
  ])('refuses %s', (_, bytes, message) => expect(readBook(bytes)).rejects.toThrow(message));

  test('damage ends in records, bad records or a clear refusal', () => {
    const pieces = [
      '<c>',
      '</c>',
      '<v>',
      '</v>',
      '<row>',
      '</row>',
      '<c r="ZZZZ1"/>',
      '<c s="1"><v>1e999</v></c>',
      '<c s="1"><v>.</v></c>',
      '<c t="s"><v>-1</v></c>',
      '<f/>',
      '_xD800_',
      '"',
      '\ufdd2',
    ];
    const tags = rowsOf(STOCK).split(/(?=<)/);
    return fc.assert(
      fc.asyncProperty(
        fc.array(fc.tuple(fc.nat(tags.length), fc.constantFrom(...pieces)), { maxLength: 3 }),
        async (edits) => {
          const xml = edits.reduce((all, [at, piece]) => all.toSpliced(at, 0, piece), tags).join('');
          const outcome = await readBook(workbook({ s: [xml] }, { formats: [14] })).catch((error) => error);
          if (outcome instanceof Error) expect(outcome).toBeInstanceOf(DataSourceError);
          else expect(outcome.errors.filter((error) => error.cause)).toEqual([]);
        },
      ),
      RUNS,
    );
  });
});

test('plain rows are read as any others, and none in a comment is', async () => {
  const rows = [
    ...STOCK,
    [4, ' a_x000A_b ', null],
    '<!-- </row><row><c><v>9</v></c></row> -->',
    '<row r="9" spans="1:3"><c r="B9" t="str"><v>x</v></c></row>',
  ];
  const [plain, spaced] = await Promise.all(
    [String, (xml) => xml.replaceAll('</row>', '</row >')].map((encode) =>
      readBook(workbook({ s: rows }, { encode }), { footer: 0 }),
    ),
  );
  expect([plain.items.length, plain.items, plain.origins]).toEqual([STOCK.length + 1, spaced.items, spaced.origins]);
});

test('a lone row is a header, unless it is mostly gaps', async () => {
  expect((await readBook(workbook({ s: [['id', null, 'name']] }))).items).toEqual([]);
  expect((await readBook(workbook({ s: [['a b', null, null, null, 'c d']] }))).items).toEqual([
    ['a b', '', '', '', 'c d'],
  ]);
});

describe('writing', () => {
  async function written(items, options?) {
    const path = join(folder({}), 'out.xlsx');
    const { write, commit, session, refused, close } = await openWriter(xlsxWriter(path, options));
    await write(items);
    await commit();
    await session.finish();
    // As after a crash that followed the publication.
    await session.finish();
    await close();
    return { bytes: readFileSync(path), refused };
  }

  test('values come back, and equal rows give equal bytes', async () => {
    const values = [
      '=1+1',
      ' <a>&"\r\n\x01_x0041_ ',
      '007',
      1.234,
      12345678901234567890n,
      0.1 + 0.2,
      true,
      new Date('2025-03-04T10:11:12.345Z'),
      new Date('1850-01-01Z'),
      null,
    ];
    const items = [...values, 'x'.repeat(32_768), NaN].map((v, k) => ({ k, v }));
    const { bytes, refused } = await written([...items, { other: 1 }], { sheet: 'A & B' });
    expect(refused).toHaveLength(3);
    expect((await readBook(bytes, { sheet: 'A & B', trim: false, map: (row) => row.string('v') })).items).toEqual([
      ...values.slice(0, 3),
      ...[
        '1.234',
        '12345678901234567890',
        '0.30000000000000004',
        'true',
        '2025-03-04 10:11:12.345',
        '1850-01-01T00:00:00.000Z',
        '',
      ],
    ]);
    expect((await written(items, { sheet: 'A & B' })).bytes).toEqual(bytes);
  });

  test('a repeated publication knows its file, and no other', async () => {
    const packing = workbookPacking('out.xlsx', 'Sheet1');
    const through = (change, ...blocks) => buffer(Readable.from(change(Readable.from(blocks))));
    const rows = Buffer.from(Array.from({ length: 20_000 }, (_, n) => `<row>${n}</row>\n`).join(''));
    const packed = await through(packing.pack, rows);
    expect((await through(packing.unpack, packed.subarray(0, 9), packed.subarray(9))).equals(rows)).toBe(true);
    await expect(through(packing.unpack, workbook({ s: STOCK }))).rejects.toThrow(DataSourceError);
    await expect(through(packing.pack, Buffer.alloc(2 ** 20 + 1, '\n'))).rejects.toThrow('more than 1,048,576 rows');
  });

  test('the chunk that passes the last row of a sheet fails', async () => {
    const writer = xlsxWriter(file('', 'out.xlsx'));
    const first = await openWriter(writer);
    await first.write([{ n: 1 }]);
    const state = await first.session.checkpoint().finally(first.close);
    const { session, write, close } = await openWriter(writer, { state: { ...state, rows: 2 ** 20 - 2 } });
    await write([{ n: 2 }]);
    await session.checkpoint();
    await write([{ n: 3 }]);
    await expect(session.checkpoint().finally(close)).rejects.toThrow('more than 1,048,576 rows');
  });

  test.each([
    ['out.xlsx.gz', {}],
    ['out.xls', {}],
    ['out.xlsx', { sheet: 'a/b' }],
    ['out.xlsx', { header: ['a'] }],
  ])('refuses %s with %j', (path, options) => {
    expect(() => xlsxWriter(path, options)).toThrow(/compressed already|cannot make|`sheet`|`header`/);
  });
});
