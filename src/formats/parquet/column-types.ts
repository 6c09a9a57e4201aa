// Rows are gathered as lines of JSON, in which each value is exact text after a letter for its type. That is stored.
import type { ParquetWriter } from 'hyparquet-writer';
import { RecordError } from '../../jobs/errors.js';
import { quote } from '../text/message-phrases.js';
import { exactJson, unwritable } from '../values/exact-json.js';
import { AmbiguousValue, InvalidValue, parserFor } from '../values/index.js';
import type { ParquetType } from './type-names.js';

export interface ColumnType {
  letter: string;
  element: Omit<ParquetWriter['schema'][number], 'name'>;
  /** Throws an `InvalidValue` for text that the column would change. */
  exact(text: string): string;
  /** What the library takes for exact text. */
  stored(text: string): unknown;
}

export const MAX_DIGITS = 76;
/** Marks a JavaScript number that is whole, and so fits a column of either integers or floats. */
export const WHOLE = 'n';

const [NUMBERS, DATES] = [parserFor({ kind: 'number', decimal: '.' }), parserFor({ kind: 'date', order: 'iso' })];
const NUMBER = /^-?\d+(?:\.\d+)?(?:e[-+]?\d{1,3})?$/i;

function refuse(problem: string): never {
  throw new InvalidValue(problem);
}

const plain = (text: string): string => (NUMBER.test(text) ? NUMBERS.decimal(text) : refuse('is not a plain number'));

function integers(bits: 32 | 64, letter: string): ColumnType {
  return {
    letter,
    element: { type: `INT${bits}` },
    exact(text) {
      if (/^-?\d{1,9}$/.test(text)) return text;
      const value = NUMBERS.bigint(plain(text));
      return BigInt.asIntN(bits, value) === value ? String(value) : refuse(`does not fit int${bits}`);
    },
    stored: bits === 32 ? Number : BigInt,
  };
}

function floats(type: 'FLOAT' | 'DOUBLE', letter: string): ColumnType {
  const fits = (text: string): boolean => Number.isFinite(type === 'FLOAT' ? Math.fround(Number(text)) : Number(text));
  return {
    letter,
    element: { type },
    exact: (text) =>
      /^(?:NaN|-?Infinity)$/.test(text) || (NUMBER.test(text) && fits(text))
        ? text
        : refuse(`is not a ${type.toLowerCase()}`),
    stored: Number,
  };
}

function timestamps(isAdjustedToUTC: boolean, letter: string): ColumnType {
  return {
    letter,
    element: { type: 'INT64', logical_type: { type: 'TIMESTAMP', unit: 'MICROS', isAdjustedToUTC } },
    exact(text) {
      const iso = DATES.timestamp(text).replace(/Z?$/, isAdjustedToUTC ? 'Z' : '');
      return /\.\d{6}0*[1-9]/.test(iso) ? refuse('is finer than microseconds') : iso;
    },
    stored: (text) =>
      BigInt(Date.parse(`${text.slice(0, 19)}Z`)) * 1000n + BigInt(text.slice(20, 26).replace('Z', '').padEnd(6, '0')),
  };
}

/** How many digits stand before and after the point. */
export function digitsOf(text: string): [whole: number, scale: number] {
  const [whole = '', fraction = ''] = text.split('.');
  return [whole.replace(/^-?0*/, '').length, fraction.length];
}

export function decimals(precision: number, scale: number): ColumnType {
  const bytes = Math.ceil((precision * Math.log2(10) + 1) / 8);
  return {
    letter: 'm',
    element: {
      ...(precision <= 18 ? { type: 'INT64' } : { type: 'FIXED_LEN_BYTE_ARRAY', type_length: bytes }),
      ...{ converted_type: 'DECIMAL', precision, scale, logical_type: { type: 'DECIMAL', precision, scale } },
    },
    exact(text) {
      const value = plain(text);
      const [whole, places] = digitsOf(value.includes('.') ? value.replace(/0+$/, '') : value);
      return whole <= precision - scale && places <= scale
        ? value
        : refuse(`does not fit decimal(${precision},${scale})`);
    },
    stored(text) {
      const [whole, fraction = ''] = text.split('.');
      return BigInt(whole + fraction.slice(0, scale).padEnd(scale, '0'));
    },
  };
}

export const TYPES: Record<Exclude<ParquetType, `${string})`>, ColumnType> = {
  text: {
    letter: 's',
    element: { type: 'BYTE_ARRAY', converted_type: 'UTF8', logical_type: { type: 'STRING' } },
    exact: String,
    stored: String,
  },
  boolean: {
    letter: 'b',
    element: { type: 'BOOLEAN' },
    exact: (text) => (text === 'true' || text === 'false' ? text : refuse('is neither true nor false')),
    stored: (text) => text === 'true',
  },
  int32: integers(32, 'h'),
  int64: integers(64, 'i'),
  float: floats('FLOAT', 'f'),
  double: floats('DOUBLE', 'd'),
  // Its digits are known once all values are.
  decimal: { ...decimals(38, 0), exact: plain },
  date: {
    letter: 'D',
    element: { type: 'INT32', converted_type: 'DATE', logical_type: { type: 'DATE' } },
    exact: (text) => /^(.{10})T00:00:00(?:\.0+)?Z?$/.exec(DATES.timestamp(text))?.[1] ?? refuse('has a time of day'),
    stored: (text) => Date.parse(text) / 86_400_000,
  },
  timestamp: timestamps(false, 'T'),
  timestamptz: timestamps(true, 'Z'),
  bytes: {
    letter: 'x',
    element: { type: 'BYTE_ARRAY' },
    exact: (text) => (text.length % 2 === 0 && /^\\x[\da-f]*$/i.test(text) ? text : refuse('is not bytes')),
    stored: (text) => Buffer.from(text.slice(2), 'hex'),
  },
  // With the older annotation too, the library would take the text for a string to quote.
  json: {
    letter: 'j',
    element: { type: 'BYTE_ARRAY', logical_type: { type: 'JSON' } },
    exact: String,
    stored: (text) => Buffer.from(text),
  },
};

/** Undefined if there is no such type. */
export function typeNamed(name: unknown): ColumnType | undefined {
  if (typeof name !== 'string') return undefined;
  if (Object.hasOwn(TYPES, name)) return TYPES[name as keyof typeof TYPES];
  const [precision = 0, scale = 0] = /^decimal\((\d+), ?(\d+)\)$/.exec(name)?.slice(1).map(Number) ?? [];
  return precision > 0 && precision <= MAX_DIGITS && scale <= precision ? decimals(precision, scale) : undefined;
}

/** Plain text as it is gathered for a column of this type. */
export function textCell(text: string, type: ColumnType, column: string): string {
  if (/\p{Surrogate}/u.test(text)) throw unwritable(column, 'half a surrogate pair');
  try {
    return type.letter + type.exact(text);
  } catch (error) {
    if (!(error instanceof InvalidValue || error instanceof AmbiguousValue)) throw error;
    throw new RecordError(
      `The field ${JSON.stringify(column)} holds ${quote(text)}, which ${error.message}. Convert it, or give its column another type.`,
      { column },
    );
  }
}

function typeOf(value: unknown, exact: unknown): ColumnType {
  if (typeof value === 'bigint') return BigInt.asIntN(64, value) === value ? TYPES.int64 : TYPES.decimal;
  if (value instanceof Date) return TYPES.timestamptz;
  if (value instanceof Uint8Array) return TYPES.bytes;
  return typeof exact === 'string'
    ? TYPES.text
    : typeof exact === 'number'
      ? TYPES.double
      : typeof exact === 'boolean'
        ? TYPES.boolean
        : TYPES.json;
}

/** An item's value as it is gathered. Without a type for its column, it has its own. */
export function cellOf(value: unknown, given: ColumnType | undefined, column: string): string | null {
  if (!given && Number.isSafeInteger(value)) return WHOLE + String(value);
  const exact = typeof value === 'number' && given !== TYPES.json ? value : (exactJson(value, column) ?? null);
  if (exact === null) return null;
  const type = given ?? typeOf(value, exact);
  return textCell(
    type === TYPES.json || typeof exact === 'object' ? JSON.stringify(exact) : `${exact as string | number | boolean}`,
    type,
    column,
  );
}

export const lineOf = (cells: readonly (string | null)[]): string => `${JSON.stringify(cells)}\n`;
