import { type Day, dayOf } from './calendar.js';
import type { Order } from './format.js';
import { type Time, timeOf } from './time.js';

/** A cell that has the shape of a date. */
export interface DateSpelling {
  /** The day, where the spelling fixes the order of its fields. */
  day?: Day;
  /** Else the fields as they stand, and the mark between them. */
  fields?: [string, string, string];
  separator?: string;
  time: Time;
}

export const ORDERS: readonly Order[] = ['dmy', 'mdy', 'ymd'];

/** Bounds the work on a cell. */
const MAX_LENGTH = 120;

const WEEKDAY = /^(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?\.?,? /i;
const NUMERIC = /^(\d{1,4})([-/]|\. ?| )(\d\d?)\2(\d{4}|\d\d?)(?!\d)\.?(.*)$/;
const COMPACT = /^(\d{8}|\d{6}(?!\d))((?:\d{4}|\D).*)?$/;
const EAST_ASIAN = /^(\d{4}) ?[年년] ?(\d\d?) ?[月월] ?(\d\d?) ?[日일](.*)$/;
const NAME_SECOND =
  /^(\d{1,4})(?:st|nd|rd|th|er)?[-/. ]*(?:of |de )?(\p{L}{3,})[-/., ]*(?:de )?(\d{4}|\d\d?)(?!\d)(.*)$/iu;
const NAME_FIRST = /^(\p{L}{3,})[-/. ]*(\d\d?)(?:st|nd|rd|th)?[-/., ]+(\d{4}|\d\d)(?!\d)(.*)$/iu;
/** As `date`, Java and C print it: Mar 24 10:30:05 CET 2025. */
const YEAR_AFTER_TIME = /^(\p{L}{3,}) (\d\d?)( \d\d?:\d\d.*) (\d{4})$/u;
/** As cameras write it: 2025:03:24 10:30:05. */
const WITH_COLONS = /^(\d{4}):(\d\d):(\d\d)( .+)$/;

/** The cell with single plain spaces; empty if it is too long to be a date. */
export function tidy(text: string): string {
  const trimmed = text.trim();
  return trimmed.length > MAX_LENGTH ? '' : trimmed.replace(/\s+/g, ' ');
}

/** A spelling with one reading, if its day exists and `rest` is a time. */
export function fixedSpelling(day: Day | undefined, rest = ''): DateSpelling | undefined {
  const time = day && timeOf(rest);
  return time && { day, time };
}

function openSpelling(fields: [string, string, string], separator: string, rest = ''): DateSpelling | undefined {
  const time = timeOf(rest);
  return time && { fields, separator, time };
}

function compactSpelling(digits: string, rest: string | undefined): DateSpelling | undefined {
  // No DDMMYYYY of these centuries is also a YYYYMMDD: its month would be 18 or more.
  const day = /^(?:1[89]|2\d|99)\d{6}/.test(digits) && dayOf(digits.slice(0, 4), digits.slice(4, 6), digits.slice(6));
  if (day) return fixedSpelling(day, rest);
  if (digits.length === 8 && !/^\d{4}(?:1[89]|2[01])/.test(digits)) return undefined;
  return openSpelling([digits.slice(0, 2), digits.slice(2, 4), digits.slice(4)], '', rest);
}

/** Takes a tidied cell apart. Undefined if it is a date in no order. */
export function dateSpellingOf(cell: string): DateSpelling | undefined {
  const text = cell.replace(WEEKDAY, '');
  let match: RegExpExecArray | null;
  if ((match = NUMERIC.exec(text))) {
    const [, first = '', separator = '', second = '', third = '', rest] = match;
    if (first.length > 2) return fixedSpelling(dayOf(first, second, third), rest);
    return openSpelling([first, second, third], separator.trim() || ' ', rest);
  }
  if ((match = COMPACT.exec(text))) return compactSpelling(match[1] ?? '', match[2]);
  if ((match = NAME_SECOND.exec(text) ?? EAST_ASIAN.exec(text) ?? WITH_COLONS.exec(text))) {
    const [, first = '', month = '', third = '', rest] = match;
    return fixedSpelling(first.length > 2 ? dayOf(first, month, third) : dayOf(third, month, first), rest);
  }
  if ((match = YEAR_AFTER_TIME.exec(text))) {
    const [, month = '', day = '', time, year = ''] = match;
    return fixedSpelling(dayOf(year, month, day), time);
  }
  if ((match = NAME_FIRST.exec(text))) {
    const [, month = '', day = '', year = '', rest] = match;
    return fixedSpelling(dayOf(year, month, day), rest);
  }
  return undefined;
}

/** Reads cells by a pattern: null for one of another shape, undefined for one that names no real day or time. */
export type PatternReader = (text: string) => DateSpelling | null | undefined;

/** Takes cells apart by the user's pattern, if there is one. ISO dates are read whatever that says. */
export function dateSpeller(byPattern: PatternReader | undefined): (cell: string) => DateSpelling | undefined {
  return (cell) => {
    const text = tidy(cell);
    if (!byPattern) return dateSpellingOf(text);
    const spelling = byPattern(text);
    return spelling === null && /^\d{4}-/.test(text) ? dateSpellingOf(text) : (spelling ?? undefined);
  };
}

/** The day that the fields name in this order, if there is one. */
export function inOrder([first, second, third]: [string, string, string], order: Order): Day | undefined {
  if (order === 'ymd') return dayOf(first, second, third);
  return order === 'dmy' ? dayOf(third, second, first) : dayOf(third, first, second);
}
