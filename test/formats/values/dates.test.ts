import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import {
  AmbiguousValue,
  checkFormatOptions,
  InvalidValue,
  parserFor,
  surveyColumn,
} from '../../../src/formats/values/index.js';
import { ConfigurationError } from '../../../src/jobs/errors.js';

function survey(cells, options = {}, delimiter = ',') {
  const column = surveyColumn('date', options, { delimiter });
  for (const cell of cells) if (!column.settled) column.add(cell);
  return column;
}
const parser = (...given) => parserFor(JSON.parse(JSON.stringify(survey(...given).format())));
const times = (count, cell) => Array.from({ length: count }, () => cell);

describe('a cell on its own', () => {
  test.each(
    ['2025-03-24', '2025/3/24', '2025.03.24', '2025. 03. 24.', '20250324', '24032025', '2025年3月24日'].concat(
      ['24/03/2025', '3/24/2025', '24.3.2025', '24-03-2025', '3/24/25', '24.03.25', ' 2025-03-24 23:30:00-05:00 '],
      ['24 Mar 2025', '24-MAR-25', '24MAR2025', 'March 24th, 2025', 'Mon, 24 Mar 2025', '2025-Mar-24'],
      ['24. März 2025', '24 mars 2025', '24 de marzo de 2025', 'Monday, March 24, 2025'],
    ),
  )('%j is the 24th of March', (cell) => {
    expect(parser([cell]).day(cell)).toBe('2025-03-24');
  });

  test.each(
    ['', '2025-02-29', '1900-02-29', '2025-04-31', '2025-13-01', '0000-00-00', '31/31/2025', '30 Feb 2024'].concat(
      ['2025-03', 'March 2025', '1 jui 2025', '45720', '1741084200', '2025-03-044', '24/03/202', '2025-03-04 x'],
      ['2025-03-04 25:00', '2025-03-04 10:60', '2025-03-04 13:00 PM', '2025-03-04 10:30 CST', '2025-03-04 24:00:01'],
    ),
  )('%j is no date', (cell) => {
    expect(() => parser([cell]).day(cell)).toThrow(InvalidValue);
  });

  test.each([
    ['2025-03-04', '2025-03-04T00:00:00'],
    ['0050-03-04', '0050-03-04T00:00:00'],
    ['2025-03-04 10:30:05.120', '2025-03-04T10:30:05.120'],
    ['2025-03-04 10:30', '2025-03-04T10:30:00'],
    ['2025-03-04T10:30:05.123456789Z', '2025-03-04T10:30:05.123456789Z'],
    ['2025-03-04 10:30:05.50+00', '2025-03-04T10:30:05.50Z'],
    ['2025-03-04T01:30:00+0530', '2025-03-03T20:00:00Z'],
    ['2025-03-04 10:30:00 -05:00', '2025-03-04T15:30:00Z'],
    ['Tue, 04 Mar 2025 10:30:00 GMT', '2025-03-04T10:30:00Z'],
    ['3/24/2025 12:05 AM', '2025-03-24T00:05:00'],
    ['3/24/2025, 12:05:09\u202fPM', '2025-03-24T12:05:09'],
    ['Mar 4, 2025 at 3 p.m.', '2025-03-04T15:00:00'],
    ['20250304T103005Z', '2025-03-04T10:30:05Z'],
    ['20250304103005', '2025-03-04T10:30:05'],
    ['2025-03-04 24:00', '2025-03-05T00:00:00'],
  ])('%j is the timestamp %s', (cell, value) => {
    expect(parser([cell]).timestamp(cell)).toBe(value);
  });

  test('any instant comes back from its ISO text', () => {
    const instants = fc.date({ min: new Date('0001-01-01'), max: new Date('9999-12-31'), noInvalidDate: true });
    fc.assert(
      fc.property(instants, (instant) => {
        expect(parser([]).date(instant.toISOString())).toEqual(instant);
      }),
      { seed: 4 },
    );
  });

  test('a time without a zone is in UTC, or in the zone given', () => {
    expect(parser([]).date('2025-07-01 12:00')).toEqual(new Date('2025-07-01T12:00Z'));
    const berlin = parser([], { timeZone: 'Europe/Berlin' });
    expect(['2025-01-01', '2025-07-01 12:00', '2025-07-01 12:00Z', '2025-10-26 02:30'].map(berlin.timestamp)).toEqual([
      '2024-12-31T23:00:00Z',
      '2025-07-01T10:00:00Z',
      '2025-07-01T12:00:00Z',
      '2025-10-26T00:30:00Z',
    ]);
    expect(() => berlin.date('2025-03-30 02:30')).toThrow(/skipped/);
    expect(parser([], { timeZone: 'America/Sao_Paulo' }).timestamp('2018-11-04')).toBe('2018-11-04T03:00:00Z');
  });
});

describe('a column', () => {
  test.each([
    [['03/04/2025', '25/04/2025'], '2025-04-03'],
    [['03/04/2025', '04/25/2025'], '2025-03-04'],
    [['04/04/2025'], '2025-04-04'],
    [['03/04/25', '26/04/25'], '2025-04-03'],
    [['03/04/55', '26/04/49'], '1955-04-03'],
    [['03-04-05', '97-01-02', '98-01-02', '99-01-02'], '2003-04-05'],
  ])('%j begins with %s', (cells, day) => {
    expect(parser(cells).day(cells[0])).toBe(day);
  });

  test('without evidence, the message names both readings and the option', () => {
    expect(() => parser(['03/04/2025']).day('03/04/2025')).toThrow(/2025-04-03.*2025-03-04.*dateFormat.*--date-format/);
  });

  test.each([
    [['03.04.2025']],
    [['03/04/2025', '25/04/2025', '04/25/2025']],
    [[...times(40, '01/04/2025'), '04/25/2025']],
    [['25/04/03', '25/04/04', '25/04/17']],
    [[...times(40, '25/04/03'), '25/04/04']],
    [['25-04-03']],
  ])('%j leaves its first date open', (cells) => {
    expect(() => parser(cells).day(cells[0])).toThrow(AmbiguousValue);
  });

  test('dates with points between semicolons are day first, and the user is told', () => {
    expect(parser(['03.04.2025'], {}, ';').day('03.04.2025')).toBe('2025-04-03');
    expect(survey(['03.04.2025'], {}, ';').guess()).toBe('dates written day first');
    expect(survey(times(300, '2025-03-04')).guess()).toBeUndefined();
  });

  test('a cell against the order of its column is refused', () => {
    expect(() => parser(['04/25/2025', ...times(30, '25/04/2025')]).day('04/25/2025')).toThrow(/written day first/);
    expect(() => parser(['03/04/2025', ...times(30, '2025-04-25')]).day('03/04/2025')).toThrow(InvalidValue);
  });

  test.each([
    ['dmy', '03/04/2025'],
    ['MDY', '4-3-25'],
    ['ymd', '250403'],
    ['DD/MM/YYYY', '3/4/2025 10:30'],
    ['DD/MM/YYYY', '2025-04-03'],
    ['mm.dd.yy', '04.03.25'],
    ['YYYY-DD-MM', '2025-03-04'],
    ['YY-MMM-DD', '25-Apr-03'],
    ['DDMMYYYYHHmm', '030420251030'],
    ["yyyy-MM-dd'T'HH:mm:ss", '2025-04-03T10:30:00'],
  ])('dateFormat %s reads %j as the 3rd of April', (dateFormat, cell) => {
    checkFormatOptions({ dateFormat });
    expect(parser([], { dateFormat }).day(cell)).toBe('2025-04-03');
  });

  test('a cell of another shape than the pattern is refused', () => {
    expect(() => parser([], { dateFormat: 'DD/MM/YY' }).day('03/04/2025')).toThrow('of the form DD/MM/YY');
  });
});

test.each([{ decimal: ';' }, { dateFormat: 'DD/MM' }, { dateFormat: 'DD/DD/YYYY' }, { timeZone: 'Mars/Olympus' }])(
  'the options %j are refused',
  (options) => {
    expect(() => checkFormatOptions(options)).toThrow(ConfigurationError);
  },
);

test('the usual booleans are read in any case, and nothing else is', () => {
  const { boolean } = parserFor(surveyColumn('boolean', {}, {}).format());
  expect(['true', 'T', ' Yes ', 'y', '1', 'ON', 'WAHR'].map(boolean)).toEqual(times(7, true));
  expect(['FALSE', 'f', 'No', 'N', '0', 'off', 'FAUX'].map(boolean)).toEqual(times(7, false));
  for (const cell of ['', '2', 'maybe']) expect(() => boolean(cell)).toThrow(InvalidValue);
});
