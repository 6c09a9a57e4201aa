import { describe, expect, test } from 'vitest';
import { csvReader, DataSourceError, RecordError } from '../../../src/index.js';
import { file, read, readCsv, repeat } from '../support.js';

const joined = ({ items }) => items.map((cells) => cells.join('/'));

describe('a bad line takes no neighbour with it', () => {
  test.each([
    ['quotes that are not doubled', 'id,v\n1,"Bay "C" rack"\n2,ok', ['2/ok'], [2]],
    ['text after a closing quote', 'id,v\n1,a\n2,"b"x\n3,c', ['1/a', '3/c'], [3]],
    ['quotes inside an unquoted cell', 'id,v\n1,5" x 6" pipe\n2,y', ['1/5" x 6" pipe', '2/y'], []],
    ['a quote that is never closed', 'id,v\n1,"x\n2,y\n3,z', ['2/y', '3/z'], [2]],
    ['an open quote before a quoted cell', 'id,v\n1,"x\n2,y\n3,"z"\n4,w', ['2/y', '3/z', '4/w'], [2]],
    ['an open quote before an inch mark', 'a,b,c\n1,"x,p\n2,y,q\n3,z,5"\n', ['2/y/q', '3/z/5"'], [2]],
    ['a cell too many', 'id,v\n1,x\n2,y,z\n3,w', ['1/x', '3/w'], [3]],
    ['a cell too many after a line break', 'id,v\n1,"up\ndown",z\n3,w', ['3/w'], [2]],
    ['a cell too few', 'id,v\n1\n2,y', ['2/y'], [2]],
    ['a NUL', 'id,v\n1,a\0b\n2,c', ['2/c'], [2]],
    ['empty cells past the header', 'sku,qty\nA,4,', ['A/4'], []],
    ['a leading hash', 'sku\n#77\nA1', ['#77', 'A1'], []],
    ['a line break in the header', 'sku,"net\nprice"\nA,5', ['A/5'], []],
    ['mixed line ends', 'id,v\r\n1,a\n2,b\r3,"c\r\nd"\r\n', ['1/a', '2/b', '3/c\r\nd'], []],
    ['padding', 'id , v\n 1 , " a "\n2,\u00a0b\t', ['1/ a ', '2/b'], []],
    ['an end-of-file character', 'id,v\r\n1,a\r\n\x1a', ['1/a'], []],
    ['a header alone', 'id,v\n', [], []],
  ])('with %s', async (_, text, items, rejected) => {
    const result = await readCsv(text);
    expect([joined(result), result.rejected]).toEqual([items, rejected]);
  });

  test('a bad record carries its line, its text and its header', async () => {
    const { errors, origins } = await readCsv('id,v\n1,"a\nb"\n2,y,z\n');
    expect(errors[0]).toBeInstanceOf(RecordError);
    expect(errors[0]).toMatchObject({ line: 4, text: '2,y,z' });
    expect(errors[0].message).toBe('in.csv line 4: has 3 cells instead of 2. A cell that holds "," must be quoted.');
    expect(origins[1]).toEqual({ position: 'in.csv line 4', line: 4, text: '2,y,z', header: 'id,v' });
  });

  test('a quote that reopens on every line costs each line once', async () => {
    const { rejected, items } = await readCsv(`id,v\n${repeat(20_000, () => 'a","b')}`);
    expect([rejected.length, items.length]).toEqual([20_000, 0]);
  });

  test('an open quote is given up at the limit of a record', async () => {
    const { errors, items } = await readCsv(`id,v\n1,"x\n${repeat(100_001, () => '2,y')}3,z"\n`);
    expect(errors.map((error) => error.message)).toEqual([expect.stringContaining('within 100000 lines')]);
    expect(items).toHaveLength(100_002);
  });
});

describe('the layout is recognised', () => {
  test.each([
    ['semicolons beside decimal commas', 'sku;price\nA;7,25', ['A/7,25']],
    ['semicolons and a comma in the header', 'sku;price, net\nA;7,25', ['A/7,25']],
    ['commas beside semicolons in values', 'id,tags\n1,a;b;c\n2,d;e;f', ['1/a;b;c', '2/d;e;f']],
    ['tabs', 'a\tb\n1,5\t\n', ['1,5/']],
    ['pipes', 'a|b\n1|2', ['1/2']],
    ['apostrophes as quotes', "'a','b'\n'1,5','x'", ['1,5/x']],
    ['a sep= line', 'sep=;\nid;v\n1;a', ['1/a']],
    ['one column of decimal commas', 'price\n1,5\n2,25', ['1,5', '2,25']],
    ['a delimiter at the end of each line', 'a,b,\n1,2,\n', ['1/2']],
    ['a title', 'Stock list\nsku,name\nA,x', ['A/x']],
    ['a padded title', 'Stock list,,\n,,\nsku,name,qty\nA,x,1', ['A/x/1']],
    ['a title with a comma', 'Stock, March\n\nsku,qty\nA,1\nB,2', ['A/1', 'B/2']],
    ['a title with a comma above semicolons', 'Stock, March\nsku;price\nA;1,5\nB;2,5', ['A/1,5', 'B/2,5']],
    ['pairs above the header', 'Account,12,,\nFrom,May,,\nday,who,what,sum\n1,a,b,2', ['1/a/b/2']],
    [
      'a header of years with no first names',
      'Staff;;\n;;2020\nall;men;17\nall;women;19',
      ['all/men/17', 'all/women/19'],
    ],
    ['a title above one column', 'Our list\n\nemail\na@b.c', ['a@b.c']],
    ['a Markdown fence', '```csv\na,b\n1,2\n```', ['1/2']],
    ['a footer', 'sku,qty\nA,1\n\nSource: our stock\nAll rights reserved', ['A/1']],
    ['a padded footer', 'sku,qty\nA,1\nExported on Monday,', ['A/1']],
    ['a row of totals', 'sku,name,qty\nA,x,1\nTotal,,1', ['A/x/1']],
    ['a repeated header', 'sku,qty\nA,1\n\ufeffsku,qty\nB,2', ['A/1', 'B/2']],
  ])('with %s', async (_, text, items) => {
    const result = await readCsv(text);
    expect([joined(result), result.rejected]).toEqual([items, []]);
  });

  test.each([
    ['a last row that was cut short', 'sku,name,qty\nA,x,1\nB', [3]],
    ['a last row of words that was cut short', 'name,qty\nRed pen,1\nBlue pe', [3]],
    ['a last row with another delimiter', 'sku,name\nA,x\nBig one;y', [3]],
    ['a short row under a footer', 'sku,qty\nA,1\nSource: stock\nB7', [3, 4]],
    ['rows that are all wider than the header', 'name,city\nAnn,Paris,x\nBob,Rome,y', [2, 3]],
    ['a wider row of words above a wider row of numbers', 'id,v\na,b,c\n1,2,3', [2, 3]],
    ['a first row with another delimiter', 'id,v,w\n\na;b\n', [3]],
    ['one column with unquoted commas', 'name\nSmith, John\nDoe, Jane\nRoe', [2, 3]],
  ])('%s is rejected, not passed over', async (_, text, rejected) => {
    const result = await readCsv(text);
    expect(result.rejected).toEqual(rejected);
    expect(result.notes.join()).not.toMatch(/footer|above/);
  });

  test('a plain file gives no notes, and every guess and passed line gives one', async () => {
    expect((await readCsv('a,b\n1,é\n')).notes).toEqual([]);
    expect((await readCsv('Stock list\na;b\n1;2\n\n;\n3;4\n\n-----\nSource: us\n', {}, { slice: 1 })).notes).toEqual([
      'in.csv: cells are separated by semicolons.',
      'in.csv: passed over line 1 above the header ("Stock list"). If that is wrong, set the `header` option.',
      'in.csv: passed over lines 8-9 as a footer ("-----"). If that is wrong, set the `footer` option.',
      'in.csv: passed over lines 4-5, line 7 as empty.',
    ]);
  });

  test('a header that looks like a record, and a record that looks like a total, are pointed out', async () => {
    expect((await readCsv('1,a\n2,b')).notes).toEqual([expect.stringContaining('--columns')]);
    expect(await readCsv('firm,n\nShell,1\nTotal,2')).toMatchObject({
      items: { length: 2 },
      notes: [expect.stringContaining('footer: 1')],
    });
  });

  test.each([
    [{ delimiter: ':' }, 'a:b\n1,2:3', ['1,2/3']],
    [{ quote: false }, 'a,b\n"x" y,"', ['"x" y/"']],
    [{ header: 2 }, 'x,y\na,b\n1,2', ['1/2']],
    [{ header: false }, '1,2\n3,4', ['1/2', '3/4']],
    [{ columns: ['a', 'b'] }, '1;2,5\n3;4,5', ['1/2,5', '3/4,5']],
    [{ columns: ['a', 'b'] }, 'A,B\n1,2', ['1/2']],
    [{ columns: ['a', 'b'], header: 1 }, 'x,x\n1,2', ['1/2']],
    [{ footer: 2 }, 'a,b\n1,2\n3,4\n\nend\n\n', ['1/2']],
    [{ footer: 0 }, 'a,b,c\nTotal,,2', ['Total//2']],
    [{ trim: false }, 'a,b\n 1, 2 ', [' 1/ 2 ']],
    [{ keepEmptyRows: true }, 'a,b\n,\n\n1,2', ['/', '1/2']],
    [{ keepEmptyRows: true }, 'a\n\n1\n', ['', '1']],
    [{ unescapeFormulas: true }, "a,b,c\n'=1,''+2,'x", ["=1/'+2/'x"]],
  ])('the option %j replaces the guess', async (options, text, items) => {
    const result = await readCsv(text, options);
    expect([joined(result), result.rejected]).toEqual([items, []]);
  });
});

describe('a file that cannot be used is refused as a whole', () => {
  test.each([
    ['empty', '', /in.csv is empty/],
    ['blank', '\ufeff\n \n', /in.csv is empty/],
    ['a workbook', 'PK\x03\x04\0\0[Content_Types].xml', /Excel workbook/],
    ['a PDF', '%PDF-1.7\n', /PDF/],
    ['a web page', '<!DOCTYPE html>\n<p>', /HTML/],
    ['JSON', '[\n{"a":1}\n]', /JSON/],
    ['binary', Buffer.from(Array.from({ length: 999 }, (_, i) => (i * 37) % 256)), /binary/],
    ['too wide', 'a,'.repeat(20_000), /limit is 16384/],
    ['one endless line', 'a'.repeat(33 * 2 ** 20), /line 1 is longer than 32 MiB/],
    ['broken in its header', 'a,"b\n1,2', /line 1, the header, has a quote/],
  ])('when it is %s', async (_, content, message) => {
    const error = await readCsv(content).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(DataSourceError);
    expect(error.message).toMatch(message);
  });

  test('when it is missing, a folder, or a pattern that matches nothing', async () => {
    const path = file('a');
    await expect(read(csvReader(`${path}x`))).rejects.toThrow(/does not exist/);
    await expect(read(csvReader(path.replace('in.csv', '')))).rejects.toThrow(/is a folder/);
    await expect(read(csvReader(`${path}.*`))).rejects.toThrow(/No file matches/);
  });

  test.each([
    [{ delimeter: ';' }, /Did you mean "delimiter"/],
    [{ delimiter: '' }, /one character or more/],
    [{ escape: '"' }, /must differ/],
    [{ delimiter: '"' }, /must differ/],
    [{ encoding: 'klingon' }, /iconv-lite/],
    [{ header: 0 }, /counted from 1/],
    [{ formats: { a: { decimals: ',' } } }, /Did you mean "decimal"/],
    [{ timeZone: 'Mars' }, /IANA/],
    [{ map: String, schema: { '~standard': {} } }, /not both/],
  ])('the options %j are refused at once', (options, message) => {
    expect(() => csvReader('in.csv', options)).toThrow(message);
  });
});
