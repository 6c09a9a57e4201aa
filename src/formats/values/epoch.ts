import { type Day, dayOf, isoDay } from './calendar.js';
import { type FormatOptions, InvalidValue } from './format.js';
import { type Clues, type Meanings, type Question, setting, UnknownMeaning } from './meanings.js';
import { MIDNIGHT, type Time } from './time.js';

type Epoch = NonNullable<FormatOptions['epoch']>;

const DAY = 86_400_000;
const UNITS = ['seconds', 'milliseconds', 'microseconds', 'nanoseconds'] as const;
/** A count of some unit, or of milliseconds as .NET writes them in JSON. */
const COUNT = /^(-?)(\d{1,20})(?:[.,](\d{1,20}))?$/;
const DOT_NET = /^\\?\/Date\((-?\d{1,15})(?:[-+]\d{4})?\)\\?\/$/;
/** Shorter numbers are more likely years, or no dates at all. */
const LIKELY_COUNT = /^(?:[1-9]\d{4}|-?[1-9]\d{8,18})(?:[.,]\d+)?$/;

/** The unit in which a count is a time from 1973 to 2286. There is at most one. */
function unitBySize(text: string): Epoch | undefined {
  const digits = /^[1-9]\d{8,}/.exec(text)?.[0].length ?? 0;
  return digits % 3 === 2 ? undefined : UNITS[Math.floor(digits / 3) - 3];
}

/** From 2001 to 2033, and not the likes of YYMMDDhhmm or YYYYMMDDhh. */
function isSurelyUnix(text: string): boolean {
  if (!/^1\d{9}(?:\d{3}){0,3}(?:[.,]|$)/.test(text)) return false;
  const isPacked = (at: number): boolean =>
    !!dayOf(text.slice(0, at), text.slice(at, at + 2), text.slice(at + 2, at + 4)) && text.slice(at + 4, at + 6) < '24';
  return !isPacked(2) && !(text.startsWith('19') && isPacked(4));
}

/** Whether a column's dates are counts, and of what. Spreadsheets count days from two origins, which nothing tells apart. */
export function epochQuestion({ options }: Clues, isDate: (text: string) => boolean): Question {
  const sure = new Map<Epoch | undefined, number>();
  const dates = { packed: 0, written: 0 };
  let counts = 0;
  return {
    add(text) {
      const isNumber = COUNT.test(text);
      if (isDate(text)) dates[isNumber ? 'packed' : 'written']++;
      else if (isNumber && (options.epoch || LIKELY_COUNT.test(text))) counts++;
      if (isSurelyUnix(text)) sure.set(unitBySize(text), (sure.get(unitBySize(text)) ?? 0) + 1);
    },
    answer(complete) {
      const { packed, written } = dates;
      // An option for the whole file leaves a column of dates like 20250324 alone.
      if (options.epoch)
        return packed > counts ? { epoch: 'stray' } : counts > 0 || complete ? { epoch: options.epoch } : {};
      if (packed + written >= Math.max(1, counts)) return { epoch: 'stray' };
      const [unit] = [...sure].find(([, count]) => count * 2 >= counts && count * 2 > sumOf(sure)) ?? [];
      return unit ? { epoch: unit, epochBySize: true } : counts > 0 ? { epoch: 'ask' } : {};
    },
    guess: ({ epoch, epochBySize }) => epochBySize && `Unix times, read as ${epoch}`,
  };
}

const sumOf = (counts: Map<unknown, number>): number => [...counts.values()].reduce((sum, count) => sum + count, 0);

function momentOf(millis: number, fraction: string, offset: number | undefined): [Day, Time] {
  const date = new Date(millis);
  const day = { year: date.getUTCFullYear(), month: date.getUTCMonth() + 1, day: date.getUTCDate() };
  if (!(day.year >= 1 && day.year <= 9999)) throw new InvalidValue('is a count that lies outside the years 1 to 9999');
  const time = { millis: ((millis % DAY) + DAY) % DAY, fraction, offset };
  return [day, time.millis === 0 && !fraction && offset === undefined ? MIDNIGHT : time];
}

function unixTime([, sign, whole, rest = '']: RegExpExecArray, unit: number): [Day, Time] {
  const places = 3 * unit + rest.length;
  const [count, perSecond] = [BigInt(sign! + whole! + rest), 10n ** BigInt(places)];
  const part = ((count % perSecond) + perSecond) % perSecond;
  return momentOf(Number((count - part) / perSecond) * 1000, places ? String(part).padStart(places, '0') : '', 0);
}

function dayNumber([, sign, whole, rest = '']: RegExpExecArray, epoch: Epoch): [Day, Time] {
  const days = Number(whole);
  // Excel counts a 29th of February 1900, which never was.
  if (sign || (epoch === 'excel' && (days === 0 || days === 60))) throw new InvalidValue('is the number of no day');
  const origin = epoch === 'excel' ? Date.UTC(1899, 11, days < 60 ? 31 : 30) : Date.UTC(1904, 0, 1);
  // Fewer than nine places do not reach to a millisecond.
  const step = rest.length < 9 ? 1000 : 1;
  const millis = Math.round((Number(`0.${rest}`) * DAY) / step) * step;
  const part = millis % 1000;
  return momentOf(origin + days * DAY + millis - part, part ? String(part).padStart(3, '0') : '', undefined);
}

/** Reads a count in a column that is known to hold them; undefined for any other cell. */
export function readCount(text: string, { epoch, epochBySize }: Meanings): [Day, Time] | undefined {
  const dotNet = DOT_NET.exec(text);
  if (dotNet) return unixTime(COUNT.exec(dotNet[1]!)!, 1);
  const count = epoch && epoch !== 'stray' && epoch !== 'ask' && COUNT.exec(text);
  if (!count) return undefined;
  if (epoch === 'excel' || epoch === 'excel-1904') return dayNumber(count, epoch);
  if (!epochBySize || unitBySize(text) === epoch) return unixTime(count, UNITS.indexOf(epoch));
  throw new InvalidValue(`is not of the size of its column's Unix times. If it is one, set ${setting('epoch', epoch)}`);
}

/** The error for a cell that is no date, if it may be a count. */
export function countError(text: string, { epoch, complete }: Meanings): Error | undefined {
  const count = COUNT.exec(text);
  if (!count || !(LIKELY_COUNT.test(text) || (!epoch && !complete))) return undefined;
  const choices: Epoch[] = count[2]!.length <= 5 ? ['excel', 'excel-1904'] : [...UNITS];
  const readings = choices.flatMap((choice) => {
    try {
      return `${setting('epoch', choice)} for ${isoDay(readCount(text, { epoch: choice })![0])}`;
    } catch {
      return [];
    }
  });
  const what = choices.length === 2 ? "a spreadsheet's day number" : 'a Unix time';
  const advice = readings.slice(0, 2).join(', or ');
  if (epoch === 'stray') return new InvalidValue(`is not a date. If it is ${what}, set ${advice}`);
  return new UnknownMeaning(`may be ${what}, and its column does not show how it counts. Set ${advice}`, !!epoch);
}
