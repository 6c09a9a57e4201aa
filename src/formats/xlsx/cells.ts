// The cells that are written. None is ever a formula.
import { RecordError } from '../../jobs/errors.js';
import { exactJson, unwritable } from '../values/exact-json.js';
import { DAY_MS, DIGITS, UNIX_DAY } from './numbers.js';

const MAX_CHARACTERS = 32_767;
/** Before it, programs disagree by a day. */
const FIRST_SURE_DAY = 61;
/** Places among the styles of `packing.ts`. */
const [DAY, MOMENT] = [1, 2];
const ESCAPES: Record<string, string> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&quot;',
  '\n': '&#10;',
  '\r': '&#13;',
};
// eslint-disable-next-line no-control-regex -- XML forbids these
const SPECIAL = /[&<>"\0-\x08\x0a-\x1f\ufffe\uffff]|_(?=x[\da-f]{4}_)/gi;

export const escaped = (text: string): string =>
  text.replace(
    SPECIAL,
    (found) => ESCAPES[found] ?? `_x${found.charCodeAt(0).toString(16).toUpperCase().padStart(4, '0')}_`,
  );

export function textCell(text: string, column: string): string {
  if (/[\0\p{Surrogate}]/u.test(text)) throw unwritable(column, 'a NUL character or half a surrogate pair');
  if (text.length > MAX_CHARACTERS) {
    const problem = `has ${text.length} characters, and a cell holds ${MAX_CHARACTERS}. Shorten it, or write CSV`;
    throw new RecordError(`The field ${JSON.stringify(column)} ${problem}.`, { column });
  }
  return `<c t="inlineStr"><is><t${/^\s|\s$/.test(text) ? ' xml:space="preserve"' : ''}>${escaped(text)}</t></is></c>`;
}

/** As text, if a spreadsheet would lose a digit of it. */
export function numberCell(text: string, column: string): string {
  const [, whole, fraction = ''] = /^-?(\d+)(?:\.(\d{1,100}))?$/.exec(text) ?? [];
  const fits = whole !== undefined && (whole + fraction.replace(/0+$/, '')).replace(/^0+/, '').length <= DIGITS;
  return fits ? `<c><v>${text}</v></c>` : textCell(text, column);
}

/** From ISO text, in UTC. As text, if a spreadsheet would lose part of it. */
export function dateCell(text: string, column: string): string {
  const [, day, time] =
    /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d:\d\d(?:\.\d{1,3})?)0*(?:Z|\+00(?::00)?)?)?$/.exec(text) ?? [];
  const days = Date.parse(`${day}T${time ?? '00:00'}Z`) / DAY_MS + UNIX_DAY;
  return days >= FIRST_SURE_DAY ? `<c s="${time ? MOMENT : DAY}"><v>${days}</v></c>` : textCell(text, column);
}

export function cellOf(value: unknown, column: string): string {
  const exact = exactJson(value, column) ?? null;
  if (exact === null) return '<c/>';
  if (typeof exact === 'boolean') return `<c t="b"><v>${Number(exact)}</v></c>`;
  const text = typeof exact === 'string' ? exact : JSON.stringify(exact);
  if (typeof exact === 'number' || typeof value === 'bigint') return numberCell(text, column);
  return value instanceof Date ? dateCell(text, column) : textCell(text, column);
}

export const rowOf = (cells: readonly string[]): string => `<row>${cells.join('')}</row>\n`;
export const headerOf = (names: readonly string[]): string => rowOf(names.map((name) => textCell(name, name)));
