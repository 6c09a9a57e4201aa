import { type Day, exists, isoDay, startOf } from './calendar.js';
import { inCentury } from './century.js';
import { compilePattern } from './date-pattern.js';
import { dateSpeller, inOrder, ORDERS } from './date-spelling.js';
import { countError, readCount } from './epoch.js';
import { AmbiguousValue, type DateFormat, InvalidValue, type Order } from './format.js';
import type { Meanings } from './meanings.js';
import { MIDNIGHT, type Time } from './time.js';
import { zoneNamed } from './zone.js';
import { resolveZoneName } from './zone-names.js';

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

export function dateParser({ order, pattern, timeZone }: DateFormat, meanings?: Meanings): DateParser {
  const spell = dateSpeller(pattern === undefined ? undefined : compilePattern(pattern));
  const zone = timeZone === undefined ? undefined : zoneNamed(timeZone);
  const isoIsPlain = !/^y+-d/i.test(pattern ?? '');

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
    const counted = meanings && readCount(text, meanings);
    if (counted) return counted;
    const spelling = spell(text);
    if (!spelling || (spelling.time.zoneName && !meanings)) {
      const form = pattern ? ` of the form ${pattern}` : '';
      throw (meanings && countError(text, meanings)) ?? new InvalidValue(`is not a date${form}`);
    }
    const day = spelling.day ?? ordered(spelling.fields!);
    return [day.short && meanings ? inCentury(day, meanings) : day, spelling.time];
  }

  function ordered(fields: [string, string, string]): Day {
    if (!order) return soleReading(fields);
    const day = order !== 'iso' && inOrder(fields, order);
    if (!day) throw new InvalidValue(`is not a date in a column written ${ORDER_NAMES[order]}`);
    return day;
  }

  function instantOf(day: Day, time: Time): number {
    const wall = startOf(day) + time.millis;
    const where = time.offset ?? (time.zoneName ? resolveZoneName(time.zoneName, wall, meanings!) : (zone ?? 0));
    if (typeof where === 'number') return wall - where;
    const { instant, skipped } = where.resolve(wall);
    // A day without a time exists even where its midnight does not.
    if (skipped && time !== MIDNIGHT) throw new InvalidValue(`is a time that the clocks of ${where.name} skipped`);
    return instant;
  }

  function dayText(text: string): string {
    const [day, { millis, offset }] = (zone && meanings && readCount(text, meanings)) ?? [read(text)[0], MIDNIGHT];
    if (offset === undefined) return isoDay(day);
    // A Unix time is written with no day, so it has that of the zone.
    const instant = startOf(day) + millis;
    return new Date(instant + zone!.offsetAt(instant)).toISOString().slice(0, 10);
  }

  return {
    day: (text) => (isoIsPlain && plainDay(text) ? text : dayText(text)),
    date(text) {
      const [day, time] = read(text);
      return new Date(instantOf(day, time) + (time.fraction ? Number(time.fraction.slice(0, 3).padEnd(3, '0')) : 0));
    },
    timestamp(text) {
      const plain = plainTimestamp(text);
      if (plain) return plain;
      const [day, time] = read(text);
      const seconds = new Date(instantOf(day, time)).toISOString().slice(0, -'.000Z'.length);
      return `${seconds}${time.fraction && '.'}${time.fraction}${zone || time.zoneName || time.offset !== undefined ? 'Z' : ''}`;
    },
  };
}
