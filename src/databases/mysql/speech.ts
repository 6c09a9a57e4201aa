import type { Speech } from '../generic/link.js';

const NUMBER = /^-?\d+(?:\.\d+)?(?:e[-+]?\d+)?$/i;
// eslint-disable-next-line no-control-regex -- a statement should hold neither as it is
const SPECIAL = /['\\\0\x1a]/;
const ALL_SPECIAL = new RegExp(SPECIAL, 'g');
const ESCAPES: Record<string, string> = { "'": "''", '\\': '\\\\', '\0': '\\0', '\x1a': '\\Z' };

export const quote = (name: string): string => `\`${name.replaceAll('`', '``')}\``;

export const timeText = (date: Date): string => date.toISOString().slice(0, -1).replace('T', ' ');

/** Holds under the pinned `sql_mode` and character set. A number in quotes would be compared as a float. */
export function literal(value: unknown, isNumeric = false): string {
  if (typeof value === 'string') {
    if (isNumeric && NUMBER.test(value)) return value;
    return `'${SPECIAL.test(value) ? value.replace(ALL_SPECIAL, (found) => ESCAPES[found]!) : value}'`;
  }
  if (value === null || value === undefined) return 'null';
  if (typeof value === 'bigint' || typeof value === 'boolean' || Number.isFinite(value)) return `${value as number}`;
  if (value instanceof Uint8Array) return `x'${Buffer.from(value).toString('hex')}'`;
  if (value instanceof Date) return `'${timeText(value)}'`;
  throw new TypeError(`MySQL has no value for this ${typeof value}.`);
}

export const SPEECH: Speech = { quote, bind: (value, _, isNumeric) => literal(value, isNumeric) };
