// Stored values as exact text. The library would take decimals through floats, and times through `Date`.
import type { SchemaElement, TimeUnit } from 'hyparquet';
import type { Reading } from './library.js';

export type Kind =
  'text' | 'boolean' | 'bigint' | 'decimal' | 'double' | 'date' | 'timestamp' | 'instant' | 'json' | 'bytes';

/** Stands for a value that has no text. */
export class Fault {
  constructor(readonly problem: string) {}
}

export type Cell = string | null | Fault;

export interface Spelling {
  kind: Kind;
  digits?: { whole: number; scale: number };
  spell: (stored: never) => string | Fault;
}

const PER_SECOND: Record<TimeUnit, bigint> = { MILLIS: 1000n, MICROS: 1_000_000n, NANOS: 1_000_000_000n };
/** 0001-01-01 and 9999-12-31. */
const [FIRST_DAY, LAST_DAY] = [-719_162, 2_932_896];
const UNIX_JULIAN_DAY = 2_440_588n;
const MAX_SCALE = 1000;
const MAX_KNOWN_DAYS = 20_000;
const FAR = new Fault('is outside the years 1 to 9999');
const NO_TEXT = new Fault('is marked as text, but is not UTF-8');

const decoder = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });
export const bufferOf = (bytes: Uint8Array): Buffer => Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
const hexOf = (bytes: Uint8Array): string => bufferOf(bytes).toString('hex');
const two = (value: number): string => (value < 10 ? `0${value}` : String(value));

export function textOf(bytes: Uint8Array): string | Fault {
  try {
    return decoder.decode(bytes);
  } catch {
    return NO_TEXT;
  }
}

/** Big-endian, with a sign. */
function integerIn(bytes: Uint8Array): number | bigint {
  if (bytes.length > 6) return BigInt.asIntN(8 * bytes.length, BigInt(`0x${hexOf(bytes)}`));
  let value = ((bytes[0] ?? 0) << 24) >> 24;
  for (let at = 1; at < bytes.length; at++) value = value * 256 + bytes[at]!;
  return value;
}

function scaled(stored: number | bigint | Uint8Array, scale: number): string {
  const text = String(typeof stored === 'object' ? integerIn(stored) : stored);
  if (scale === 0) return text;
  const sign = text[0] === '-' ? '-' : '';
  const digits = text.slice(sign.length).padStart(scale + 1, '0');
  return `${sign}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
}

/** The shortest text that gives the same 32 bits: 1.1, not 1.100000023841858. */
function floatText(value: number): string {
  for (let digits = 6; digits < 9; digits++) {
    const short = Number(value.toPrecision(digits));
    if (Math.fround(short) === value) return String(short);
  }
  return String(Number(value.toPrecision(9)));
}

const knownDays = new Map<number, string>();

function dayText(day: number): string | Fault {
  let text = knownDays.get(day);
  if (text !== undefined) return text;
  if (day < FIRST_DAY || day > LAST_DAY) return FAR;
  if (knownDays.size === MAX_KNOWN_DAYS) knownDays.clear();
  knownDays.set(day, (text = new Date(day * 86_400_000).toISOString().slice(0, 10)));
  return text;
}

function clockText(ticks: number, perSecond: number): string {
  const [seconds, fraction] = [Math.floor(ticks / perSecond), ticks % perSecond];
  const digits =
    fraction === 0
      ? ''
      : `.${String(perSecond + fraction)
          .slice(1)
          .replace(/0+$/, '')}`;
  return `${two(Math.floor(seconds / 3600))}:${two(Math.floor(seconds / 60) % 60)}:${two(seconds % 60)}${digits}`;
}

function timestamps(unit: TimeUnit, isInstant: boolean): Spelling {
  const perDay = PER_SECOND[unit] * 86_400n;
  return {
    kind: isInstant ? 'instant' : 'timestamp',
    spell(ticks: bigint) {
      const inDay = ((ticks % perDay) + perDay) % perDay;
      const day = dayText(Number((ticks - inDay) / perDay));
      return day instanceof Fault
        ? day
        : `${day}T${clockText(Number(inDay), Number(PER_SECOND[unit]))}${isInstant ? 'Z' : ''}`;
    },
  };
}

/** As Impala and Spark store a time: the Julian day above 64 bits of nanoseconds. */
function dayAndNanoseconds(): Spelling {
  const { kind, spell } = timestamps('NANOS', false);
  const nanosOf = (stored: bigint): bigint =>
    ((stored >> 64n) - UNIX_JULIAN_DAY) * 86_400n * PER_SECOND.NANOS + BigInt.asUintN(64, stored);
  return { kind, spell: (stored) => spell(nanosOf(stored) as never) };
}

function times(unit: TimeUnit): Spelling {
  const perSecond = Number(PER_SECOND[unit]);
  const spell = (ticks: number | bigint): string | Fault =>
    ticks >= 0 && ticks <= 86_400 * perSecond ? clockText(Number(ticks), perSecond) : new Fault('is no time of day');
  return { kind: 'text', spell };
}

function intervalText(bytes: Uint8Array): string {
  const [months, days, millis] = [0, 4, 8].map((at) => bufferOf(bytes).readUInt32LE(at));
  return `P${months}M${days}DT${scaled(millis!, 3)}S`;
}

/** How a column's values are spelled, by the annotation of either generation. */
export function spellingOf(element: SchemaElement, library: Reading): Spelling {
  const { type, logical_type: logical, converted_type: converted = '' } = element;
  const is = (...names: string[]): boolean => names.includes(logical?.type ?? converted) || names.includes(converted);
  if (logical?.type === 'TIMESTAMP') return timestamps(logical.unit, logical.isAdjustedToUTC);
  if (logical?.type === 'TIME') return times(logical.unit);
  if (is('DECIMAL')) {
    const { scale = 0, precision = 0 } = logical?.type === 'DECIMAL' ? logical : element;
    if (!(scale >= 0 && scale <= MAX_SCALE)) throw new Error(`a decimal has the scale ${scale}`);
    return { kind: 'decimal', digits: { whole: precision - scale, scale }, spell: (stored) => scaled(stored, scale) };
  }
  const [, family, unit] = /^(TIME|TIMESTAMP)_(MILLIS|MICROS)$/.exec(converted) ?? [];
  if (unit) return family === 'TIME' ? times(unit as TimeUnit) : timestamps(unit as TimeUnit, true);
  if (is('DATE')) return { kind: 'date', spell: dayText };
  if (is('STRING', 'UTF8', 'ENUM')) return { kind: 'text', spell: textOf };
  if (is('JSON')) return { kind: 'json', spell: textOf };
  if (is('INTERVAL')) return { kind: 'text', spell: intervalText };
  if (is('UUID'))
    return { kind: 'text', spell: (bytes) => hexOf(bytes).replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-') };
  if (is('FLOAT16')) return { kind: 'double', spell: (bytes) => String(library.parseFloat16(bytes)) };
  const isUnsigned = logical?.type === 'INTEGER' ? !logical.isSigned : converted.startsWith('UINT');
  switch (type) {
    case 'BOOLEAN':
      return { kind: 'boolean', spell: String };
    case 'INT32':
      return { kind: 'bigint', spell: (value: number) => String(isUnsigned ? value >>> 0 : value) };
    case 'INT64':
      if (!isUnsigned) return { kind: 'bigint', spell: String };
      return { kind: 'decimal', digits: { whole: 20, scale: 0 }, spell: (value) => String(BigInt.asUintN(64, value)) };
    case 'INT96':
      return dayAndNanoseconds();
    case 'FLOAT':
      return { kind: 'double', spell: floatText };
    case 'DOUBLE':
      return { kind: 'double', spell: String };
    default:
      return { kind: 'bytes', spell: (bytes) => `\\x${hexOf(bytes)}` };
  }
}
