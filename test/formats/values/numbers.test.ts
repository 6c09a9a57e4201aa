import { Decimal } from 'decimal.js';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { AmbiguousValue, InvalidValue, parserFor, surveyColumn } from '../../../src/formats/values/index.js';

function survey(cells, delimiter = ',', options = {}) {
  const column = surveyColumn('number', options, { delimiter });
  for (const cell of cells) if (!column.settled) column.add(cell);
  return column;
}
const parser = (...given) => parserFor(JSON.parse(JSON.stringify(survey(...given).format())));
const times = (count, cell) => Array.from({ length: count }, () => cell);

describe('a cell on its own', () => {
  test.each([
    ['12.50', '12.50'],
    ['7,25', '7.25'],
    ['0,125', '0.125'],
    ['1234,567', '1234.567'],
    ['1,234.50', '1234.50'],
    ['1.234,50', '1234.50'],
    ['1.234.567', '1234567'],
    ['1 234,5', '1234.5'],
    ['1\u00a0234,567', '1234.567'],
    ['1\u202f234\u202f567', '1234567'],
    ["1'234.50", '1234.50'],
    ['1’234.50', '1234.50'],
    ['12,34,567.89', '1234567.89'],
    ['$1,234.50', '1234.50'],
    ['-$5.25', '-5.25'],
    ['$-5.25', '-5.25'],
    ['$.50', '0.50'],
    ['R$ 5,25', '5.25'],
    ['5,25 €', '5.25'],
    ['EUR 5,25', '5.25'],
    ['5.25USD', '5.25'],
    ['Rs. 500', '500'],
    ['Rs.500', '500'],
    ['12,50 kr.', '12.50'],
    ['(1,234.50)', '-1234.50'],
    ['$ (5.25)', '-5.25'],
    ['5.25-', '-5.25'],
    ['\u22125.25', '-5.25'],
    ['12,- €', '12.00'],
    ['Fr. 12.–', '12.00'],
    [' +007 ', '7'],
    ['.5', '0.5'],
    ['１２.５', '12.5'],
    ['1.5E+3', '1500'],
    ['1,234e-5', '0.00001234'],
    ['123456789012345678901234567890.123456789', '123456789012345678901234567890.123456789'],
  ])('%j is the decimal %s', (cell, value) => {
    expect(parser([cell]).decimal(cell)).toBe(value);
  });

  test.each(
    ['', '-', '.', 'NaN', 'Infinity', '0x10', '1_000', '12%', '5 kg', 'about 5', '50¢', '5 CR', 'ABC 5', '5²'].concat(
      ['1,23,4', '1.2.3', '12 34', '1,234 567', '--5', '(-5)', '-5-', '(5', '5-6', '1e', '$5€', '#5', '1e9999'],
      ['2025-03-04', '#DIV/0!', '5.-3', '$,-'],
    ),
  )('%j is no decimal', (cell) => {
    expect(() => parser([cell]).decimal(cell)).toThrow(new InvalidValue('is not a decimal'));
  });

  test('an integer keeps every digit or is refused', () => {
    const { integer, bigint } = parser([]);
    expect(['42', '-0', '00420', '12.00', '1.2E+3', '(7)'].map(integer)).toEqual([42, 0, 420, 12, 1200, -7]);
    expect(bigint('9007199254740993')).toBe(9007199254740993n);
    expect(bigint('1.23456789012E+11')).toBe(123456789012n);
    expect(() => integer('9007199254740993')).toThrow(/bigint/);
    expect(() => integer('12.5')).toThrow('is not an integer');
    expect(() => bigint('1.23457E+15')).toThrow(/lost its last digits/);
  });

  test('a float is finite', () => {
    expect(parser([]).number('1.5e-7')).toBe(1.5e-7);
    expect(() => parser([]).number('1e999')).toThrow(InvalidValue);
  });

  test('a huge cell is read if it is plain, and refused if not', () => {
    const digits = '1'.repeat(1_000_000);
    expect(parser([digits]).decimal(digits)).toBe(digits);
    for (const cell of [`${digits}x`, ' '.repeat(1_000_000), '1,'.repeat(500_000)]) {
      expect(() => parser([cell]).decimal(cell)).toThrow(InvalidValue);
    }
  });
});

describe('a column', () => {
  test('with nothing else to go by, 1,234 names both readings and the option', () => {
    const read = () => parser(['1,234']).decimal('1,234');
    expect(read).toThrow(AmbiguousValue);
    expect(read).toThrow(/1234 with a decimal point, or 1\.234 with a decimal comma.*decimal.*\(--decimal\)/);
  });

  test.each([
    [['1,234', '7,25'], ';', '1.234'],
    [['1,234', '7.25'], ',', '1234'],
    [['1.234', '7,25'], ';', '1234'],
    [['1.234'], ',', '1.234'],
    [[...times(50, '1,234'), '1,234,567'], ',', '1234'],
    [[...times(10, '1,234'), '5', '17', '999'], ',', '1234'],
    [['1,338', ...times(30, '69')], ',', '1338'],
    [[...times(30, '1.234'), '7,25'], ',', '1.234'],
  ])('%j between %j begins with the decimal %s', (cells, delimiter, value) => {
    expect(parser(cells, delimiter).decimal(cells[0])).toBe(value);
  });

  test.each([
    [['1.234'], ';'],
    [['1.234'], '\t'],
    [['1.234 €'], ','],
    [['1,338', '69', '2'], ','],
    [['1,338', ...times(30, '69')], ';'],
    [['1.234', '1,234'], ','],
    [['1,234', '7,25', '7.25'], ';'],
    [[...times(30, '1,234'), '1,23'], ','],
    [[...times(30, '1,234'), '12.5'], ';'],
  ])('%j between %j leaves its first decimal open', (cells, delimiter) => {
    expect(() => parser(cells, delimiter).decimal(cells[0])).toThrow(AmbiguousValue);
  });

  test.each([
    [['1,234'], ',', 1234],
    [['1,000', '500'], ',', 1000],
    [['1.234', '17'], ';', 1234],
    [['1,234', '2,345', '3,456'], '\t', 1234],
    [['1,000', '2,50'], ';', 1],
  ])('%j between %j begins with the integer %d', (cells, delimiter, value) => {
    expect(parser(cells, delimiter).integer(cells[0])).toBe(value);
  });

  test.each([
    [['1,000', '2,000'], ','],
    [['1,500', '2'], ';'],
    [['1.234'], ';'],
    [['1,234', '5000', '6000'], ','],
  ])('%j between %j leaves its first integer open', (cells, delimiter) => {
    expect(() => parser(cells, delimiter).integer(cells[0])).toThrow(AmbiguousValue);
  });

  test('a stray cell at the top is refused, and does not flip the rest', () => {
    const column = survey(['7,25', ...times(30, '12.50')]);
    expect(column.settled).toBe(true);
    expect(() => parserFor(column.format()).decimal('7,25')).toThrow(/column with a decimal point/);
  });

  test('the option settles it without a look at the cells', () => {
    expect(survey([], ',', { decimal: ',' }).settled).toBe(true);
    expect(parser([], ',', { decimal: ',' }).decimal('1.234')).toBe('1234');
    expect(() => parser([], ',', { decimal: ',' }).decimal('12.50')).toThrow(InvalidValue);
  });

  test('only a format other than the plain one is told', () => {
    expect([['12.50'], ['7,25'], ['1,234.50']].map((cells) => survey(cells).guess())).toEqual([
      undefined,
      'a decimal comma',
      'commas between thousands',
    ]);
  });

  test('amounts as any locale writes them are read exactly', () => {
    const locale = fc.constantFrom('en-US', 'de-DE', 'fr-FR', 'de-CH', 'en-IN', 'sv-SE', 'pt-BR', 'nl-NL', 'pl-PL');
    const style = fc.constantFrom(
      {},
      { style: 'currency', currency: 'EUR' },
      { style: 'currency', currency: 'USD', currencyDisplay: 'code', currencySign: 'accounting' },
    );
    const cents = fc.array(fc.bigInt(-(10n ** 17n), 10n ** 17n), { minLength: 1 });
    fc.assert(
      fc.property(locale, style, cents, (name, options, amounts) => {
        const values = amounts.map((amount) => new Decimal(String(amount)).div(100).toFixed(2));
        const cells = values.map(new Intl.NumberFormat(name, { ...options, minimumFractionDigits: 2 }).format);
        expect(cells.map(parser(cells, ';').decimal)).toEqual(values);
      }),
      { seed: 4, numRuns: 300 },
    );
  });
});
