import { type Day, exists, isoDay, startOf } from './calendar.js';
import { compilePattern } from './date-pattern.js';
import { type DateSpelling, dateSpellingOf, inOrder, ORDERS, tidy } from './date-spelling.js';
import { AmbiguousValue, type DateFormat, InvalidValue, type Order } from './format.js';
import { MIDNIGHT, type Time, Zone } from './time.js';

export interface DateParser {
  /** The instant, to the millisecond. A time that names no zone is in the format's, or in UTC. */
  date(this: void, text: string): Date;
  /** The day as it was written, as YYYY-MM-DD. */
  day(this: void, text: string): string;
  /** ISO 8601 with every fraction digit: in UTC with a `Z` if text or format names a zone, else with no zone. */
  timestamp(this: void, text: string): string;
}

export const ORDER_NAMES: Record<Order | 'iso', string> = {
  dmy: 'day first',
  mdy: 'month first',
  ymd: 'year first',
  iso: 'as YYYY-MM-DD',
};

// The commonest spellings, which are read without being taken apart in full.
const ISO_DAY = /^\d{4}-\d\d-\d\d$/;
const ISO_TIME = /^\d{4}-\d\d-\d\d[T ](?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d{1,9})?Z?$/;
const YEAR_LAST = /^(\d\d?)([-/.])(\d\d?)\2(\d{4})$/;

function twoDigits(text: string, at: number): number {
  return (text.charCodeAt(at) - 48) * 10 + text.charCodeAt(at + 1) - 48;
}

function plainDay(text: string, shape = ISO_DAY): Day | undefined {
  if (!shape.test(text)) return undefined;
  const year = twoDigits(text, 0) * 100 + twoDigits(text, 2);
  const month = twoDigits(text, 5);
  const day = twoDigits(text, 8);
  return exists(year, month, day) ? { year, month, day } : undefined;
}

function soleReading(fields: [string, string, string]): Day {
  const readings = new Map<string, { day: Day; order: Order }>();
  for (const order of ORDERS) {
    const day = inOrder(fields, order);
    if (day && !readings.has(isoDay(day))) readings.set(isoDay(day), { day, order });
  }
  const [first] = readings.values();
  if (!first) throw new InvalidValue('is not a date');
  if (readings.size === 1) return first.day;
  const choices = [...readings].map(([day, { order }]) => `${day} if read ${ORDER_NAMES[order]}`);
  const options = [...readings.values()].map(({ order }) => `'${order}'`);
  throw new AmbiguousValue(
    `is ${choices.join(', or ')}, and its column does not show which. ` +
      `Set dateFormat to ${options.join(' or ')} (--date-format)`,
  );
}

export function dateParser({ order, pattern, timeZone }: DateFormat): DateParser {
  const byPattern = pattern === undefined ? undefined : compilePattern(pattern);
  const zone = timeZone === undefined ? undefined : new Zone(timeZone);
  const isoIsPlain = !/^y+-d/i.test(pattern ?? '');

  function spell(text: string): DateSpelling | undefined {
    if (!byPattern) return dateSpellingOf(text);
    const spelling = byPattern(text);
    return spelling === null && /^\d{4}-/.test(text) ? dateSpellingOf(text) : (spelling ?? undefined);
  }

  function yearLast(text: string): Day | undefined {
    if (order !== 'dmy' && order !== 'mdy') return undefined;
    const match = YEAR_LAST.exec(text);
    return match ? inOrder([match[1]!, match[3]!, match[4]!], order) : undefined;
  }

  /** The timestamp of an ISO cell that needs no change of zone. */
  function plainTimestamp(text: string): string | undefined {
    return isoIsPlain && !zone && plainDay(text, ISO_TIME) ? text.replace(' ', 'T') : undefined;
  }

  function read(text: string): [Day, Time] {
    const plain = (isoIsPlain && plainDay(text)) || yearLast(text);
    if (plain) return [plain, MIDNIGHT];
    const spelling = spell(tidy(text));
    if (spelling?.day) return [spelling.day, spelling.time];
    if (!spelling?.fields) {
      if (pattern) throw new InvalidValue(`is not a date of the form ${pattern}`);
      const serial = /^\d{5}(?:[.,]\d+)?$/.test(text);
      throw new InvalidValue(
        `is not a date${serial ? ": if it is a spreadsheet's day number, save it as a date" : ''}`,
      );
    }
    if (!order) return [soleReading(spelling.fields), spelling.time];
    const day = order !== 'iso' && inOrder(spelling.fields, order);
    if (!day) throw new InvalidValue(`is not a date in a column written ${ORDER_NAMES[order]}`);
    return [day, spelling.time];
  }

  function instantOf(day: Day, time: Time): number {
    const wall = startOf(day) + time.millis;
    if (time.offset !== undefined || !zone) return wall - (time.offset ?? 0);
    const { instant, skipped } = zone.resolve(wall);
    // A day without a time exists even where its midnight does not.
    if (skipped && time !== MIDNIGHT) throw new InvalidValue(`is a time that the clocks of ${timeZone} skipped`);
    return instant;
  }

  return {
    day: (text) => (isoIsPlain && plainDay(text) ? text : isoDay(read(text)[0])),
    date(text) {
      const [day, time] = read(text);
      return new Date(instantOf(day, time) + (time.fraction ? Number(time.fraction.slice(0, 3).padEnd(3, '0')) : 0));
    },
    timestamp(text) {
      const plain = plainTimestamp(text);
      if (plain) return plain;
      const [day, time] = read(text);
      const seconds = new Date(instantOf(day, time)).toISOString().slice(0, -'.000Z'.length);
      return `${seconds}${time.fraction && '.'}${time.fraction}${zone || time.offset !== undefined ? 'Z' : ''}`;
    },
  };
}
