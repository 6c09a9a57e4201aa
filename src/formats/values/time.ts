export interface Time {
  /** Whole seconds since midnight, in milliseconds. */
  millis: number;
  /** The digits after the seconds, as written. */
  fraction: string;
  /** Milliseconds ahead of UTC; undefined if the text names no zone. */
  offset: number | undefined;
}

export const MIDNIGHT: Time = { millis: 0, fraction: '', offset: undefined };

const CLOCK = String.raw`(\d\d?)(?:[:.]?(\d\d)(?:[:.]?(\d\d)(?:[.,](\d+))?)?)?`;
const ZONE = String.raw`(Z|UTC|GMT)? ?(?:([+-])(\d\d?)(?::?(\d\d)(?::(\d\d))?)?)?`;
const TIME = new RegExp(String.raw`^(?:T|_|,? (?:at |- )?)?${CLOCK} ?(?:([AP])\.? ?M\.?)? ?${ZONE}$`, 'i');
const DAY = 86_400_000;

function toMillis(hours: number, minutes = '0', seconds = '0'): number {
  if (Number(minutes) > 59 || Number(seconds) > 59) return NaN;
  return ((hours * 60 + Number(minutes)) * 60 + Number(seconds)) * 1000;
}

/** Reads what follows the date in a cell. Undefined if it is no time of day. */
export function timeOf(text: string): Time | undefined {
  if (text === '') return MIDNIGHT;
  const match = TIME.exec(text);
  if (!match) return undefined;
  const [, hour, minutes, seconds, fraction = '', half, utc, sign, zoneHours, zoneMinutes, zoneSeconds] = match;
  let hours = Number(hour);
  if (half) {
    if (hours > 12) return undefined;
    hours = (hours % 12) + (half.toUpperCase() === 'P' ? 12 : 0);
  } else if (minutes === undefined) {
    return undefined;
  }
  const millis = toMillis(hours, minutes, seconds);
  const ahead = sign ? toMillis(Number(zoneHours), zoneMinutes, zoneSeconds) : 0;
  if (!(millis + Number(`0.${fraction}`) <= DAY && ahead < 16 * 3_600_000)) return undefined;
  return { millis, fraction, offset: sign === '-' ? -ahead : sign || utc ? ahead : undefined };
}

/** Finds the instants at which a zone's clocks showed a time. */
export class Zone {
  private readonly clock: Intl.DateTimeFormat;
  /** The offset at the start of each UTC day, since asking `Intl` takes microseconds. */
  private readonly days = new Map<number, number>();

  /** Throws a RangeError if there is no such zone. */
  constructor(timeZone: string) {
    this.clock = new Intl.DateTimeFormat('en-US', { timeZone, timeZoneName: 'longOffset' });
  }

  /** The earlier instant where clocks went back. Where they went forward, `skipped`, with the instant after. */
  resolve(wall: number): { instant: number; skipped: boolean } {
    const day = Math.floor(wall / DAY);
    const before = this.offsetOnDay(day - 1);
    const after = this.offsetOnDay(day + 2);
    if (before === after) return { instant: wall - before, skipped: false };
    const offset = [before, after].find((candidate) => this.offsetAt(wall - candidate) === candidate);
    return { instant: wall - (offset ?? before), skipped: offset === undefined };
  }

  private offsetOnDay(day: number): number {
    let offset = this.days.get(day);
    if (offset === undefined) {
      if (this.days.size > 50_000) this.days.clear();
      this.days.set(day, (offset = this.offsetAt(day * DAY)));
    }
    return offset;
  }

  private offsetAt(instant: number): number {
    const match = /GMT([-+\u2212])(\d\d):(\d\d)(?::(\d\d))?/.exec(this.clock.format(instant));
    return match ? (match[1] === '+' ? 1 : -1) * toMillis(Number(match[2]), match[3], match[4]) : 0;
  }
}
