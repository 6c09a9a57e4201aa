import { namesOffset } from './zone-names.js';

export interface Time {
  /** Whole seconds since midnight, in milliseconds. */
  millis: number;
  /** The digits after the seconds, as written. */
  fraction: string;
  /** Milliseconds ahead of UTC; undefined if the text names no zone. */
  offset: number | undefined;
  /** In place of an offset: an abbreviation such as PST, or an IANA name. */
  zoneName?: string;
}

export const MIDNIGHT: Time = { millis: 0, fraction: '', offset: undefined };

const CLOCK = String.raw`(\d\d?)(?:[:.]?(\d\d)(?:[:.]?(\d\d)(?:[.,](\d+))?)?)?`;
const ZONE = String.raw`(Z|UTC|GMT)? ?(?:([+-])(\d\d?)(?::?(\d\d)(?::(\d\d))?)?)?`;
/** DB2 has a hyphen there, which before 05:00 would begin an offset. */
const LEAD = String.raw`(?:[T_:]|-(?=\d\d\.\d\d\.\d\d)|,? (?:at |- )?)?`;
const TIME = new RegExp(String.raw`^${LEAD}${CLOCK} ?(?:([AP])\.? ?M\.?)? ?${ZONE}$`, 'i');
const NAME = String.raw`[A-Z]{2,5}|[A-Z][a-z]+(?:/[\w+-]+){1,2}`;
const NAMED = new RegExp(String.raw`^(.*?(?:\d|[AaPp]\.?[Mm]\.?|Z)) ?(?:(${NAME})|\((${NAME})\)|\[(${NAME})\])$`);
/** JavaScript's dates end in the zone's name, in the machine's language. */
const EXPLAINED = /^(.* GMT[-+]\d{4}) \(.+\)$/;
const DAY = 86_400_000;

function toMillis(hours: number, minutes = '0', seconds = '0'): number {
  if (Number(minutes) > 59 || Number(seconds) > 59) return NaN;
  return ((hours * 60 + Number(minutes)) * 60 + Number(seconds)) * 1000;
}

/** Reads what follows the date in a cell. Undefined if it is no time of day. */
export function timeOf(text: string): Time | undefined {
  if (text === '') return MIDNIGHT;
  return clockOf(text) ?? namedTime(text);
}

function namedTime(text: string): Time | undefined {
  const explained = EXPLAINED.exec(text);
  if (explained) return clockOf(explained[1]!);
  const [, clock = '', ...names] = NAMED.exec(text) ?? [];
  const zoneName = names.find(Boolean);
  const time = clockOf(clock);
  if (!time || !zoneName || /^(?:[AP]M|BCE?|AD)$/.test(zoneName)) return undefined;
  if (time.offset !== undefined) return namesOffset(zoneName, time.offset) ? time : undefined;
  return zoneName === 'UTC' || zoneName === 'GMT' ? { ...time, offset: 0 } : { ...time, zoneName };
}

function clockOf(text: string): Time | undefined {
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
