import { expect, test } from 'vitest';
import { csvReader, DataSourceError, inspectFile } from '../../../src/index.js';
import { file, latin1, read, readCsv, repeat } from '../support.js';

const TOP = 'Sales of the café\nday;item;sum\n';
const MONDAY = `${TOP}24.05.2025;tea;3,50\n25.05.2025;bun;1,25\nTotal;;4,75\n`;
const layoutOf = async (content, options) => (await inspectFile(file(content), options)).layout;
const map = (row) => [row.day('day'), row.decimal('sum')];

test('a layout settles what a later file leaves open, from its path or as it is', async () => {
  const layout = await layoutOf(MONDAY);
  const tuesday = `${TOP}01.06.2025;tea;1.250\n02.06.2025;bun;2\nTotal;;1.252\n`;
  for (const given of [layout, file(JSON.stringify(layout), 'layout.json')]) {
    const { items } = await readCsv(tuesday, { layout: given, map }, { slice: 1 });
    expect(items).toEqual([
      ['2025-06-01', '1250'],
      ['2025-06-02', '2'],
    ]);
  }
  expect((await readCsv(tuesday, { layout, map, dateFormat: 'mdy' })).items[0][0]).toBe('2025-01-06');
});

test.each([
  ['encoding', latin1(MONDAY), 'it is in another encoding, not utf-8'],
  ['byte-order mark', Buffer.from(`\ufeff${MONDAY}`, 'utf16le'), 'it is utf-16le, not utf-8'],
  ['delimiter', MONDAY.replaceAll(';', '|'), '`delimiter: "|"`, not `delimiter: ";"`'],
  ['title', `Week 21\n${MONDAY}`, '`header: 3`, not `header: 2`'],
  ['row of units', MONDAY.replace('sum\n', 'sum\n;;EUR\n'), '`headerRows: 2`, not `headerRows: 1`'],
  ['name', MONDAY.replace('item', 'ware'), 'column "item" is gone; column "ware" is new'],
  ['order', `${TOP.replace('item;sum', 'sum;item')}24.05.2025;3,50;tea\n`, 'column 2 is "sum", not "item"'],
  ['end, with no total', MONDAY.replace('Total;;4,75\n', ''), 'a footer of 0 rows, not 1'],
  ['end, far down', `${TOP}${repeat(3000, () => '24.05.2025;tea;1,00')}`, 'a footer of 0 rows, not 1'],
  ['decimal mark', MONDAY.replaceAll(',', '.'), 'column "sum" has the likes of "3.50", not the decimal mark ","'],
  [
    'date order',
    MONDAY.replace(/(\d\d)\.05\./g, '05/$1/'),
    'column "day" has the likes of "05/24/2025", not dates as dmy',
  ],
  ['kind of value', MONDAY.replace(/\d\d\.05\.2025/g, 'Monday'), 'column "day" has the likes of "Monday", not dates'],
])('a file with another %s is refused before its first row', async (_, content, change) => {
  const reader = csvReader(file(content), { layout: await layoutOf(MONDAY), map });
  const error = await reader.open({ note() {} }).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(DataSourceError);
  expect(error.message).toContain(change);
});

test.each([
  ['UTF-8 in place of Windows-1252', latin1('a,b\n1,café'), {}, 'a,b\n1,café', 'it is utf-8, not windows-1252'],
  ['a total that was not there', 'a,n\nx,1\ny,2', {}, 'a,n\nx,1\ny,2\nTotal,3', 'a footer of 1 row, not 0'],
  ['a last row that a person called a footer', 'a,n\nx,1\nend,2', { footer: 1 }, 'a,n\nx,1\ny,2', 'begins with "y"'],
  ['a header that was not there', 'x,1\ny,2', { columns: ['a', 'n'] }, 'k,m\nx,1\ny,2', 'looks like a header'],
  ['a header that was renamed', 'a,n\nx,1', { header: 1, columns: ['p', 'q'] }, 'n,a\nx,1', 'column 1 is "n"'],
  ['marks in whole numbers', 'a,n\nx,1', {}, 'a,n\nx,"1,234"', 'not whole numbers'],
])('so is %s', async (_, first, options, later, change) => {
  await expect(readCsv(later, { layout: await layoutOf(first, options) })).rejects.toThrow(change);
});

test('a file that has no use for the escapes of its layout is read by it', async () => {
  const layout = await layoutOf('n\tmemo\n1\t\\N\n');
  expect((await readCsv('n\tmemo\n2\ta\\tb\n', { layout })).items).toEqual([['2', 'a\tb']]);
});

test.each([
  ['{', 'it is not JSON'],
  ['{"version":2}', 'a newer towpath'],
  ['{"version":1,"columns":[],"chosen":[],"options":{"header":0}}', 'counted from 1'],
])('the layout %s is refused', async (text, reason) => {
  await expect(read(csvReader(file('a\n1'), { layout: file(text, 'l.json') }))).rejects.toThrow(reason);
});
