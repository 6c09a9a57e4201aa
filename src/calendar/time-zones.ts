import type { Calendar } from './cron.js';

const SECOND = 1000;
const DAY = 86_400_000;

const formats = new Map<string, Intl.DateTimeFormat>();

function formatIn(timeZone: string): Intl.DateTimeFormat {
  const format = formats.get(timeZone) ?? new Intl.DateTimeFormat('en-US', { timeZone, timeZoneName: 'longOffset' });
  formats.set(timeZone, format);
  return format;
}

/** A zone's name as Temporal wants it, which unlike JavaScript minds the case and takes no offsets or abbreviations. */
export function zoneName(name: string): string | undefined {
  try {
    const known = formatIn(name).resolvedOptions().timeZone;
    if (known === 'UTC' || known.toLowerCase() === name.toLowerCase()) {
      if (/^[A-Z]/.test(known)) return known;
    } else if (name.includes('/')) {
      // JavaScript may know a zone by an older name.
      return /^[A-Z][^/]*\/[A-Z]/.test(name) ? name : known;
    }
  } catch {
    // Not a zone.
  }
  return undefined;
}

function offsetAt(time: number, zone: string): number {
  const [, sign, hours = 0, minutes = 0] = /GMT([+-])(\d\d):(\d\d)/.exec(formatIn(zone).format(time)) ?? [];
  return (sign === '-' ? -1 : 1) * (Number(hours) * 60 + Number(minutes)) * 60 * SECOND;
}

/** What the zone's clocks show, as `2026-03-29T02:00:00`. */
export function clockText(time: number, zone: string): string {
  return new Date(time + offsetAt(time, zone)).toISOString().slice(0, 19);
}

/** `clock` is a reading of the clocks, counted as if it were UTC. */
function calendarOf(clock: number): Required<Calendar> {
  const date = new Date(clock);
  return {
    second: [date.getUTCSeconds()],
    minute: [date.getUTCMinutes()],
    hour: [date.getUTCHours()],
    dayOfMonth: [date.getUTCDate()],
    month: [date.getUTCMonth() + 1],
    dayOfWeek: [date.getUTCDay()],
    year: [date.getUTCFullYear()],
  };
}

function isDue(calendars: readonly Calendar[], clock: number): boolean {
  const parts = Object.entries(calendarOf(clock)) as [keyof Calendar, [number]][];
  return calendars.some((calendar) => parts.every(([part, [value]]) => calendar[part]?.includes(value) ?? true));
}

/** What runs every hour goes by the time that passes, and needs no help when the clocks change. */
const isHourly = (calendars: readonly Calendar[]): boolean => calendars.every(({ hour }) => hour.length === 24);

/**
 * Whether Temporal has fired already for what the clocks, put back, now show again. West of Greenwich it fires at both
 * showings. Elsewhere it fires at the second alone, since it looks the offset up as if the clocks showed UTC.
 */
export function isRepeat(calendars: readonly Calendar[], zone: string, time: number): boolean {
  const offset = offsetAt(time, zone);
  const setBack = offsetAt(time - DAY, zone) - offset;
  if (setBack <= 0 || isHourly(calendars)) return false;
  const clock = time + offset;
  const isSecond = offsetAt(time - setBack, zone) !== offset;
  return isSecond && offsetAt(clock, zone) !== offset && isDue(calendars, clock);
}

/** The readings that the zone's clocks jump over in these years: from `first`, up to but not including `end`. */
function* gaps(zone: string, firstYear: number, lastYear: number): Generator<{ first: number; end: number }> {
  const stride = 14 * DAY;
  for (let start = Date.UTC(firstYear, 0); start < Date.UTC(lastYear + 1, 0); start += stride) {
    const [before, after] = [offsetAt(start, zone), offsetAt(start + stride, zone)];
    if (after <= before) continue;
    let [low, jump] = [start, start + stride];
    while (jump - low > SECOND) {
      const middle = low + Math.floor((jump - low) / 2 / SECOND) * SECOND;
      if (offsetAt(middle, zone) === before) low = middle;
      else jump = middle;
    }
    yield { first: jump + before, end: jump + after };
  }
}

const upTo = (count: number): number[] => [...Array(count).keys()];

/**
 * Calendars to add and to exclude, for the days on which the clocks go forward. Temporal drops a time that they jump
 * over, and may take a day that has no midnight for the weekday before. All of `calendars` have the same times of day.
 */
export function corrections(
  calendars: readonly Calendar[],
  zone: string,
  firstYear: number,
  lastYear: number,
): { added: Calendar[]; excluded: Calendar[] } {
  const [added, excluded]: [Calendar[], Calendar[]] = [[], []];
  const { second, minute, hour } = calendars[0]!;
  const firstTime = ((hour[0]! * 60 + minute[0]!) * 60 + second[0]!) * SECOND;
  for (const { first, end } of gaps(zone, firstYear, lastYear)) {
    const atEnd = { ...calendarOf(end), dayOfWeek: upTo(7) };
    const skipped = upTo((end - first) / 60 / SECOND).map((minutes) => first + (minutes * 60 + second[0]!) * SECOND);
    if (!isHourly(calendars) && skipped.some((clock) => isDue(calendars, clock))) added.push(atEnd);

    if (first % DAY !== 0 || calendars.every(({ dayOfWeek }) => dayOfWeek.length === 7)) continue;
    const list = isDue(calendars, first + firstTime) ? added : excluded;
    list.push({ ...atEnd, second, minute, hour });
  }
  return { added, excluded };
}
