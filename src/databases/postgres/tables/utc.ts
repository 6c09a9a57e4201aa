// Times are read and written as in UTC, whatever the connection's zone. The zone itself is left alone, since the
// user's defaults, triggers and `where` mean it by "today".
import type { FieldDef } from 'pg';

export const TIMESTAMPTZ = 'timestamp with time zone';

/** `timestamptz`, its range and multirange, and their arrays. */
const ZONED_TYPES = new Set([1184, 1185, 3910, 3911, 4534, 6153]);
const ZONED = /(\d{4,})-(\d\d)-(\d\d) (\d\d):(\d\d):(\d\d)(\.\d+)?([-+])(\d\d)(?::(\d\d))?(?::(\d\d))?( BC)?/g;
const ZONELESS = /^\s*\d{4,}-\d\d?-\d\d?([T ]\d\d?:\d\d(?::\d\d(?:\.\d*)?)?)?\s*$/i;

export function isUtc(zone: string): boolean {
  return /^(?:Etc\/)?(?:UTC|UCT|GMT|Universal|Zulu)$/i.test(zone);
}

function inUtc(_: string, ...parts: (string | undefined)[]): string {
  const [year, month, day, hour, minute, second, fraction = '', sign, ...zone] = parts;
  const offset = Number(`${sign}1`) * (Number(zone[0]) * 3600 + Number(zone[1] ?? 0) * 60 + Number(zone[2] ?? 0));
  const counted = zone[3] ? 1 - Number(year) : Number(year);
  // The calendar repeats every 400 years, which brings any year within the reach of a Date.
  const shift = Math.floor(counted / 400) * 400 - 2000;
  const time = new Date(
    Date.UTC(counted - shift, Number(month) - 1, Number(day), Number(hour), Number(minute), Number(second) - offset),
  );
  const moved = time.getUTCFullYear() + shift;
  const rest = time.toISOString().slice(4, 19).replace('T', ' ');
  return `${String(moved > 0 ? moved : 1 - moved).padStart(4, '0')}${rest}${fraction}+00${moved > 0 ? '' : ' BC'}`;
}

/** Respells the times in a value as Postgres sent it. */
export function spelledInUtc(text: string): string {
  return text.replace(ZONED, inUtc);
}

/** Respells, in place, the times that Postgres has sent in another zone. */
export function respellInUtc(rows: (string | null)[][], fields: readonly FieldDef[]): void {
  for (const [at, { dataTypeID }] of fields.entries()) {
    if (ZONED_TYPES.has(dataTypeID)) for (const row of rows) row[at] = row[at] ? spelledInUtc(row[at]) : null;
  }
}

/** An ISO date or time that names no zone, with UTC's. Undefined for any other text. */
export function withUtc(text: string): string | undefined {
  const found = ZONELESS.exec(text);
  return found ? `${text.trim()}${found[1] ? '' : ' 00:00'}+00` : undefined;
}
