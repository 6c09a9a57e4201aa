// A column may hold values of any type, and they sort by type. So the text of a `RawRow` tells which it is.
import type { Value } from '../generic/link.js';

const WHOLE = /^(?:0|-?[1-9]\d*)$/;
const NUMBER = /^-?(?:\d+(?:\.\d+)?(?:e[-+]\d+)?|Infinity)$/;
const BYTES = /^\\x(?:[\da-f]{2})*$/;

/** Text that would pass for another type is put in quotes. */
export function toRaw(value: unknown): string | null {
  if (typeof value === 'string')
    return value[0] === "'" || NUMBER.test(value) || BYTES.test(value) ? `'${value}'` : value;
  if (typeof value === 'bigint') return String(value);
  // Beyond this, the digits of a float would be read back as another integer.
  if (typeof value === 'number')
    return Math.abs(value) > Number.MAX_SAFE_INTEGER ? value.toExponential() : String(value);
  return value === null ? null : `\\x${(value as Buffer).toString('hex')}`;
}

/** better-sqlite3 would bind 5 as 5.0. */
export const exact = (value: Value): Value => (Number.isSafeInteger(value) ? BigInt(value as number) : value);

/** An integer is a bigint only where a number would round it. */
export function narrowed(value: unknown): unknown {
  return typeof value === 'bigint' && Number.isSafeInteger(Number(value)) ? Number(value) : value;
}

export function fromRaw(text: string): NonNullable<Value> {
  if (text[0] === "'") return text.slice(1, -1);
  if (NUMBER.test(text))
    return text.length > 15 && WHOLE.test(text) ? (narrowed(BigInt(text)) as bigint) : Number(text);
  return BYTES.test(text) ? Buffer.from(text.slice(2), 'hex') : text;
}

export const withoutQuotes = (text: string): string => (text[0] === "'" ? text.slice(1, -1) : text);
