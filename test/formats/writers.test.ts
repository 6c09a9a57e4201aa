import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { Decimal } from 'decimal.js';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { csvWriter } from '../../src/formats/csv/csv-writer.js';
import { jsonlWriter } from '../../src/formats/jsonl/jsonl-writer.js';
import { ConfigurationError, RecordError } from '../../src/jobs/errors.js';
import { openWriter } from '../support/sessions.js';
import { scratchFolder } from '../places/local/support.js';

async function written(make, items, options, name = 'out') {
  const path = join(scratchFolder(), name);
  const { write, commit, session, refused, close } = await openWriter(make(path, options));
  await write(items);
  await commit();
  await session.finish();
  await close();
  return { text: readFileSync(path, 'utf8'), refused };
}
const csv = async (...given) => (await written(csvWriter, ...given)).text;

const cycle = {};
cycle.self = cycle;
const INEXACT = [new Date(NaN), new Map([[1, 2]]), { deep: [new Set()] }, { deep: NaN }, () => 1, Symbol(), cycle];

describe('csvWriter', () => {
  test.each([
    [null, ''],
    [undefined, ''],
    ['', '""'],
    ['NULL', 'NULL'],
    ['café 🚤', 'café 🚤'],
    [' a', '" a"'],
    ['a\u00a0', '"a\u00a0"'],
    ['\ufeffa', '"\ufeffa"'],
    ['a;b', '"a;b"'],
    ['a|b', '"a|b"'],
    ['a\tb', '"a\tb"'],
    ['5" pipe', '"5"" pipe"'],
    ['up\r\ndown', '"up\r\ndown"'],
    ['sep=x', '"sep=x"'],
    ['\\.', '"\\."'],
    ['=1+1', "'=1+1"],
    ['+49 30', "'+49 30"],
    ['-1+1', "'-1+1"],
    ['@sum', "'@sum"],
    ['\t=1', `"'\t=1"`],
    ["''=1", "'''=1"],
    ["'tis", "'tis"],
    ['-12.50', '-12.50'],
    [-12.5, '-12.5'],
    [-9007199254740993n, '-9007199254740993'],
    [false, 'false'],
    [new Date('2025-03-04T10:30:00.123Z'), '2025-03-04T10:30:00.123Z'],
    [Buffer.from([0, 255]), '\\x00ff'],
    [new Decimal('-0.10000000000000000001'), '-0.10000000000000000001'],
    [{ a: [1n, null] }, '"{""a"":[""1"",null]}"'],
  ])('%o is written as %j', async (value, cell) => {
    expect(await csv([{ id: 1, value }])).toBe(`id,value\n1,${cell}\n`);
  });

  test('the options shape the file', async () => {
    const items = [{ a: '=1', b: 'x~y', c: 3 }];
    expect(await csv(items, { columns: ['b', 'a'], header: ['B', '=A'], delimiter: '~' })).toBe(`B~'=A\n"x~y"~'=1\n`);
    expect(await csv(items, { header: false, bom: true, lineEnd: '\r\n', escapeFormulas: false })).toBe(
      '\ufeff=1,x~y,3\r\n',
    );
    expect(await csv([{ a: 1, b: 2 }], {}, 'out.tsv')).toBe('a\tb\n1\t2\n');
  });

  test('no records still give a file, with its header if the columns are known', async () => {
    expect(await csv([], { columns: ['a', 'b'] })).toBe('a,b\n');
    expect(await csv([])).toBe('');
  });

  test('fields are matched by name, and one that the header lacks is refused', async () => {
    const items = [{ a: 1, constructor: 2 }, { constructor: 4, a: 3 }, { a: 5, c: 6 }, { a: 7 }, {}];
    const { text, refused } = await written(csvWriter, items);
    expect(text).toBe('a,constructor\n1,2\n3,4\n7,\n');
    expect(refused.map(({ ordinal }) => ordinal)).toEqual([2, 4]);
    expect(refused[0].error.message).toMatch(/"c" has no column.*option columns/);
  });

  test('an item without an exact form is refused whole, and does not name the columns', async () => {
    const bad = [...[...INEXACT, 'a\0b', '\ud800'].map((value) => ({ id: 1, value })), 'text', [1], null, {}];
    const { text, refused } = await written(csvWriter, [...bad, { a: 1 }]);
    expect(text).toBe('a\n1\n');
    expect(refused.map(({ error }) => error.constructor)).toEqual(bad.map(() => RecordError));
    expect(refused[0].error.message).toContain('The field "value" holds an invalid date');
  });

  test('any text comes back through another parser, null apart from empty', async () => {
    const unit = fc.constantFrom(...`ab1 ,;|"'=-\t\r\n\\.é🚤\u00a0`);
    const cell = fc.option(fc.string({ unit, maxLength: 6 }));
    const items = fc.sample(fc.record({ a: cell, b: cell }, { noNullPrototype: true }), { seed: 4, numRuns: 2000 });
    for (const delimiter of [',', ';', '\t', '|']) {
      const cast = (text, { quoting }) => (text === '' && !quoting ? null : text.replace(/^'(?='*[-=+@\t\r])/, ''));
      expect(parse(await csv(items, { delimiter }), { delimiter, columns: true, cast })).toEqual(items);
    }
  });

  test.each([
    ['', {}],
    ['out.xlsx', {}],
    ['out.csv', { delimeter: ';' }],
    ['out.csv', { delimiter: '"' }],
    ['out.csv', { delimiter: '.' }],
    ['out.csv', { columns: [] }],
    ['out.csv', { header: ['A'] }],
    ['out.csv', { lineEnd: 'crlf' }],
  ])('%j with %j is refused when it is defined', (path, options) => {
    expect(() => csvWriter(path, options)).toThrow(ConfigurationError);
  });
});

describe('jsonlWriter', () => {
  test('each item is one line, with dates, bigints and bytes as strings', async () => {
    const item = { at: new Date(0), id: 2n ** 63n, bytes: Buffer.from('a'), text: 'a\nb', none: null, gone: undefined };
    expect((await written(jsonlWriter, [item, [1], 'x'])).text).toBe(
      '{"at":"1970-01-01T00:00:00.000Z","id":"9223372036854775808","bytes":"\\\\x61","text":"a\\nb","none":null}\n' +
        '[1]\n"x"\n',
    );
    expect(item.id).toBe(2n ** 63n);
  });

  test('what JSON would turn into null or {} is refused', async () => {
    const bad = [...[...INEXACT, Infinity].map((value) => ({ value })), undefined];
    const { text, refused } = await written(jsonlWriter, [...bad, 1]);
    expect(text).toBe('1\n');
    expect(refused.map(({ error }) => error.constructor)).toEqual(bad.map(() => RecordError));
  });
});
