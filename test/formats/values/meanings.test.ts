import { afterAll, describe, expect, test, vi } from 'vitest';
import { z } from 'zod';
import { csvReader, DataSourceError } from '../../../src/index.js';
import { file, partitions, read } from '../support.js';

const BAD = Symbol('a bad record');
const times = (count, cell) => Array.from({ length: count }, () => cell);
const csv = (name, cells) => `k,${name}\n${cells.map((cell) => `k,"${cell.replaceAll('"', '""')}"\n`).join('')}`;
const readerOf = (method, name, cells, options = {}) =>
  csvReader(file(csv(name, cells)), { header: 1, map: (row) => row[method](name), ...options });

/** Each cell's value, or BAD. */
async function valuesOf(method, name, cells, options) {
  const { items, rejected } = await read(readerOf(method, name, cells, options));
  return cells.map((_, index) => (rejected.includes(index + 2) ? BAD : items.shift()));
}

/** The options that a message advises, as they are spelled in it. */
const adviceIn = (message) =>
  [...message.matchAll(/`(\w+): ([^`]+)` \(--\1 /g)].map(([, name, value]) => ({
    [name]: JSON.parse(value.replaceAll("'", '"').replace(/^\{ (\w+)/, '{"$1"')),
  }));

vi.setSystemTime('2026-06-15');
afterAll(() => void vi.useRealTimers());

describe('evidence decides', () => {
  test.each([
    ['decimal', 'Discount (percent)', ['12.5%', '5 %', '-40%', '0'], ['12.5', '5', '-40', '0']],
    ['decimal', 'taxPct', ['1.250%', '%7'], ['1.250', '7']],
    ['decimal', 'v', ['$120.00', 'USD 5', 'US$7', '8', '¥9800', 'C$3'], ['120.00', '5', '7', '8', BAD, BAD]],
    ['integer', 'v', ['£1', '2 €', 'EUR 3'], [BAD, 2, 3]],
    ['decimal', 'v', ['5 kr', '6 kr.', 'SEK 7'], ['5', '6', '7']],
    ['decimal', 'v', ['CAD 5', 'CAD 6', '$7'], ['5', '6', '7']],
    ['decimal', 'price_eur', ['5', '6', '$7'], ['5', '6', BAD]],
    ['decimal', 'v', ['612205874419', '6.12206E+11'], ['612205874419', BAD]],
    ['decimal', 'gtin', ['4.00638e+12', '4.00638133393E12'], [BAD, '4006381333930']],
    ['number', 'EAN', ['4.00638E+12', '96385074'], [BAD, 96385074]],
    ['string', 'orderId', ['1,23E+15', '1E+12', 'unknown'], [BAD, BAD, 'unknown']],
    ['string', 'v', ['4006381333931', '4.00638E+12'], ['4006381333931', BAD]],
    ['decimal', 'id', ['1.23456789012E+11'], ['123456789012']],
    ['decimal', 'number of cells', ['4.52E+12', '7.1E+09', '950000'], ['4520000000000', '7100000000', '950000']],
    ['decimal', 'v', ['98765432101', '1.5E+12'], ['98765432101', '1500000000000']],
    ['string', 'code', ['A-100', 'B-200', '1E+12'], ['A-100', 'B-200', '1E+12']],
    ['bigint', 'v', ['0x1F', '0XffffFFFFffffFFFF', '0xZ'], [31n, 2n ** 64n - 1n, BAD]],
    ['optionalString', 'v', ['="00123"', '="a""b"', '=""', '7'], ['00123', 'a"b', null, '7']],
    ['string', 'v', ['=SUM(A1:A2)', '="007"'], ['=SUM(A1:A2)', '="007"']],
    ['string', 'v', ['fine', 'good', '="x"'], ['fine', 'good', '="x"']],
    ['optionalDecimal', 'v', ['="1,234"', '="7,5"', '=""'], ['1.234', '7.5', null]],
    ['day', 'DOB', ['14/07/48', '15/06/26', '17/06/26'], ['1948-07-14', '2026-06-15', '1926-06-17']],
    ['day', 'Geburtstag', ['3 Mar 39', '2039-03-03'], ['1939-03-03', '2039-03-03']],
    ['day', 'expires', ['31/12/27', '30/06/49', '30/06/99'], ['2027-12-31', '2049-06-30', '1999-06-30']],
    ['day', 'v', ['13/01/51', '14/01/51', '15/01/26'], ['1951-01-13', '1951-01-14', '2026-01-15']],
    ['day', 'v', ['13/01/70', '14/01/30'], ['1970-01-13', '2030-01-14']],
    ['timestamp', 'v', ['1742812200', '946684800', '0'], ['2025-03-24T10:30:00Z', '2000-01-01T00:00:00Z', BAD]],
    ['timestamp', 'v', ['1742812200.25'], ['2025-03-24T10:30:00.25Z']],
    ['day', 'v', ['1742812200123', '1742812200124', '1742812200'], ['2025-03-24', '2025-03-24', BAD]],
    ['timestamp', 'v', ['1742812200123456789'], ['2025-03-24T10:30:00.123456789Z']],
    ['timestamp', 'v', ['/Date(-1500+0100)/'], ['1969-12-31T23:59:58.500Z']],
    ['day', 'v', ['2025-03-24', '2025-03-25', '45740'], ['2025-03-24', '2025-03-25', BAD]],
    ['day', 'v', ['2024', '7'], [BAD, BAD]],
    [
      'timestamp',
      'v',
      ['2025-01-15 9:00 CST', '2025-07-15 9:00 CDT'],
      ['2025-01-15T15:00:00Z', '2025-07-15T14:00:00Z'],
    ],
    [
      'timestamp',
      'v',
      ['2025-01-15 9:00 CST', '2025-01-15 9:00 EST'],
      ['2025-01-15T15:00:00Z', '2025-01-15T14:00:00Z'],
    ],
    ['day', 'v', ['2025-01-15 23:00 IST'], ['2025-01-15']],
  ])('%s of %j from %j', async (method, name, cells, values) => {
    expect(await valuesOf(method, name, cells)).toEqual(values);
  });

  test.each([
    ['Jan 15, 2025 9:30:00 AM PST', '2025-01-15T17:30:00Z'],
    ['2025-11-02 01:30 PDT', '2025-11-02T08:30:00Z'],
    ['2025-11-02 01:30 PST', '2025-11-02T09:30:00Z'],
    ['2025-07-15 3pm ET', '2025-07-15T19:00:00Z'],
    ['15.07.2025 10:30 (MESZ)', '2025-07-15T08:30:00Z'],
    ['2025-07-15 10:30 Asia/Kolkata', '2025-07-15T05:00:00Z'],
    ['2025-07-15T10:30+02:00[Europe/Berlin]', '2025-07-15T08:30:00Z'],
    ['2025-07-15 10:30:05.5 +0800 CST', '2025-07-15T02:30:05.5Z'],
    ['Mon Mar 24 2025 10:30:05 GMT+0100 (Mitteleuropäische Normalzeit)', '2025-03-24T09:30:05Z'],
    ['Mon Mar 24 10:30:05 CET 2025', '2025-03-24T09:30:05Z'],
    ['Tue Mar  4 10:30:05 2025', '2025-03-04T10:30:05'],
    ['24/Mar/2025:10:30:05 +0100', '2025-03-24T09:30:05Z'],
    ['2025-03-24-10.30.05.123456', '2025-03-24T10:30:05.123456'],
    ['2025:03:24 10:30:05', '2025-03-24T10:30:05'],
    ['2025-03-24-05:00', BAD],
    ['2025-03-24 10:30-11:30 EST', BAD],
    ['2025-03-24 10:30:00+00 BC', BAD],
    ['2025-03-24 10:30 Mars/Olympus', BAD],
  ])('the timestamp %j', async (cell, value) => {
    expect(await valuesOf('timestamp', 'v', [cell])).toEqual([value]);
  });

  test('bytes with a mark, and words', async () => {
    const values = await valuesOf('bytes', 'v', ['0xDEAD', '\\x00ff', "X'01'", '0xABC', 'hello', 'cafe']);
    expect(values.map((value) => (value === BAD ? BAD : value.toString('latin1')))).toEqual([
      '\xde\xad',
      '\0\xff',
      '\x01',
      BAD,
      'hello',
      'cafe',
    ]);
  });

  test('a column that names each currency lets them differ', async () => {
    const reader = csvReader(file('v,Currency\n$5,USD\n$6,USD\n¥7,JPY\n'), { map: (row) => row.integer('v') });
    expect((await read(reader)).items).toEqual([5, 6, 7]);
  });

  test.each([
    [
      ['500.00 CR,500.00', '4.50 DR,495.50', '45.00 DR,450.50'],
      ['500.00', '-4.50', '-45.00'],
    ],
    [
      ['45.00 DR,450.50', '4.50 DR,495.50', '500.00 CR,500.00'],
      ['-45.00', '-4.50', '500.00'],
    ],
    [
      ['10 Dr,10', '4 Cr,6', '7,13', '1 Dr,14'],
      ['10', '-4', '7', '1'],
    ],
  ])('a running balance shows which side is below zero in %j', async (lines, values) => {
    const reader = csvReader(file(`v,Balance\n${lines.join('\n')}`), { map: (row) => row.decimal('v') });
    expect((await read(reader)).items).toEqual(values);
  });

  test('points in a comma-separated file are decimal, unless whole numbers put that in doubt', async () => {
    const cells = ['12.480', '870', '415', '96', ...times(9, '3.105')];
    await expect(valuesOf('decimal', 'v', cells)).rejects.toThrow("Set decimal to '.' or ','");
    expect((await valuesOf('decimal', 'v', cells, { decimal: ',' })).slice(0, 2)).toEqual(['12480', '870']);
    await expect(valuesOf('decimal', 'v', ['12.480', '870'])).rejects.toThrow('(--decimal)');
    expect(await valuesOf('decimal', 'v', ['1.250', '2', '3.075'])).toEqual(['1.250', '2', '3.075']);
    expect(await valuesOf('decimal', 'v', ['12.480', '870', '1.5'])).toEqual(['12.480', '870', '1.5']);
  });

  test('and says so', async () => {
    const reader = csvReader(file('born,at,pct\n14/07/48,1742812200,5%\n'), {
      schema: z.object({ born: z.iso.date(), at: z.date(), pct: z.number() }),
    });
    const { items, notes } = await read(reader);
    expect(items).toEqual([{ born: '1948-07-14', at: new Date('2025-03-24T10:30Z'), pct: 5 }]);
    expect(notes.join('\n')).toMatch(/"born" has two-digit years, read as past[^]*as seconds[^]*5% is 5/);
  });
});

describe('where it does not, the step stops, and each option that it names gives one of the readings', () => {
  test.each([
    ['decimal', 'rate', ['12,5 %'], ['12.5', '0.125']],
    ['decimal', 'Margin %', ['(5%)'], ['-5', '-0.05']],
    ['decimal', 'v', ['1,204.50 DR', '5.00 CR'], ['-1204.50', '1204.50']],
    ['decimal', 'v', ['£4.50Cr', '3.00'], ['4.50', '-4.50']],
    ['decimal', 'v', ['$5', '€6'], ['5', '5']],
    ['day', 'v', ['14/07/48', '23/11/62', '27/09/01'], ['1948-07-14', '2048-07-14', '2048-07-14']],
    ['day', 'maturity', ['14-Jul-55'], ['1955-07-14', '2055-07-14', '1955-07-14']],
    ['timestamp', 'v', ['45740.4375'], ['2025-03-24T10:30:00', '2029-03-25T10:30:00']],
    ['day', 'v', ['1703241030'], ['2023-12-22', '1970-01-20']],
    ['day', 'v', ['-315619200'], ['1960-01-01', '1969-12-28']],
    ['timestamp', 'v', ['2025-01-15 09:00 CST'], ['2025-01-15T15:00:00Z', '2025-01-15T01:00:00Z']],
    [
      'timestamp',
      'v',
      ['2025-07-15 09:00 IST'],
      ['2025-07-15T03:30:00Z', '2025-07-15T08:00:00Z', '2025-07-15T06:00:00Z'],
    ],
    ['timestamp', 'v', ['2025-07-15 09:00 EST'], ['2025-07-15T13:00:00Z', '2025-07-15T14:00:00Z']],
    ['bytes', 'v', ['c0ffee'], [Buffer.from([0xc0, 0xff, 0xee]), Buffer.from('c0ffee')]],
    ['bytes', 'v', ['aGVsbG8='], [Buffer.from('hello'), Buffer.from('aGVsbG8=')]],
  ])('%s of %j from %j', async (method, name, cells, readings) => {
    const error = await valuesOf(method, name, cells).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(DataSourceError);
    const found = await Promise.all(adviceIn(error.message).map((options) => valuesOf(method, name, cells, options)));
    expect(found.map(([first]) => first)).toEqual(readings);
  });
});

test.each([
  ['decimal', ['5%', '1', '2'], ['5', '0.05']],
  ['decimal', ['€5', '$1', '$2'], ['5']],
  ['bigint', ['1.5E+12'], [1_500_000_000_000n]],
  ['string', ['1.5E+12', '1234567890123'], ['1.5E+12']],
  ['day', ['45740', '2025-01-01'], ['2025-03-24', '2029-03-25']],
  ['day', ['0', '1742812200'], ['1970-01-01']],
  ['timestamp', ['2025-01-15 09:00 XYZ'], ['2025-01-15T08:00:00Z']],
])('the advice of a bad record works: %s from %j', async (method, cells, readings) => {
  const { errors } = await read(readerOf(method, 'v', cells));
  const found = await Promise.all(adviceIn(errors[0].message).map((options) => valuesOf(method, 'v', cells, options)));
  expect(found.map(([first]) => first)).toEqual(readings);
});

describe('an option', () => {
  test.each([
    ['day', { epoch: 'excel' }, ['59', '60', '61', '3000000'], ['1900-02-28', BAD, '1900-03-01', BAD]],
    ['timestamp', { epoch: 'excel', timeZone: 'Asia/Tokyo' }, ['45740.5000014236'], ['2025-03-24T03:00:00.123Z']],
    ['day', { epoch: 'seconds', timeZone: 'Europe/Berlin' }, ['1742770800'], ['2025-03-24']],
    ['day', { epoch: 'seconds' }, ['20250324'], ['2025-03-24']],
    ['day', { century: 1900, dateFormat: 'DD/MM/YY' }, ['01/02/03', '29/02/00'], ['1903-02-01', BAD]],
    ['decimal', { negative: 'DR' }, ['5 D', '6 C', '-7', '-8 DR'], ['-5', '6', '-7', BAD]],
    ['decimal', { currency: 'EUR' }, ['$5', '$6', '€7'], [BAD, BAD, '7']],
    ['decimal', { exponents: 'rounded' }, ['1.5E+12'], [BAD]],
    ['string', { formulas: 'text' }, ['="007"'], ['="007"']],
    [
      'string',
      { unescapeFormulas: true },
      ['\'="007"', '1234567890123', '1E+12'],
      ['="007"', '1234567890123', '1E+12'],
    ],
    ['decimal', { percent: 'number', formats: { V: { percent: 'fraction' } } }, ['5%'], ['0.05']],
  ])('%s with %j from %j', async (method, options, cells, values) => {
    expect(await valuesOf(method, 'v', cells, options)).toEqual(values);
  });

  test.each([{ percent: true }, { century: 30 }, { currency: 'money' }, { zones: { CST: 'Mars/Olympus' } }])(
    '%j is refused',
    (options) => {
      expect(() => csvReader('a.csv', options)).toThrow(`\`${Object.keys(options)[0]}\` is`);
    },
  );
});

describe('a long file', () => {
  test('goes by all its cells where its head is silent, in every partition and slice', async () => {
    const cells = [...times(1200, '1'), '€2', ...times(20_000, '$3')];
    const reader = readerOf('integer', 'v', cells);
    const parts = await partitions(reader, 2);
    expect(parts).toHaveLength(2);
    const results = await Promise.all(parts.map(({ spec }) => read(reader, { partition: spec, slice: 4000 })));
    expect(results.map(({ rejected }) => rejected)).toEqual([[1202], []]);
  });

  test('that is sorted by year stops before its first date', async () => {
    const cells = [...times(1200, '14 Jul 35'), '14 Jul 55'];
    await expect(valuesOf('day', 'v', cells)).rejects.toThrow(/line 2,.*1935-07-14 or 2035-07-14/);
  });
});

test('a format that was saved without meanings reads on as it began', async () => {
  const reader = csvReader(file('born,v\n14/07/48,$1\n15/07/48,$2\n16/07/48,¥3\n'), {
    map: (row) => [row.day('born'), row.integer('v')],
  });
  const { cursor } = await read(reader, { limit: 1 });
  cursor.place.state.formats = {
    'date 0': { options: '{}', head: { kind: 'date', order: 'dmy' } },
    'number 1': { options: '{}', head: { kind: 'number' } },
  };
  expect((await read(reader, { cursor })).items).toEqual([
    ['2048-07-15', 2],
    ['2048-07-16', 3],
  ]);
});
