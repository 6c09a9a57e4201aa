import { RecordError } from '../errors.js';
import { capped } from '../failure.js';

/** `units` divided by ten to the power of `scale`. */
export interface Decimal {
  units: bigint;
  scale: number;
}

export const ZERO: Decimal = { units: 0n, scale: 0 };

/** The exponent has room for any float, and none for a number that would fill the memory. */
const DECIMAL = /^([-+]?)(?=\.?\d)(\d*)\.?(\d*)(?:e([-+]?\d{1,3}))?$/i;

/** Takes text, a number as it prints, a bigint, or an object of a decimal library. */
export function toDecimal(value: unknown, name: string): Decimal {
  const text = Array.isArray(value) ? 'a list' : String(value);
  const [found, sign = '', whole = '', fraction = '', exponent = 0] = DECIMAL.exec(text) ?? [];
  if (found === undefined) {
    throw new RecordError(`The total "${name}" cannot take ${JSON.stringify(capped(text, 50))}, which is no decimal.`);
  }
  const decimal = { units: BigInt(sign + whole + fraction), scale: fraction.length - Number(exponent) };
  return decimal.scale < 0 ? plus(decimal, ZERO) : decimal;
}

/** Keeps the more decimal places of the two, so that money stays money. */
export function plus(a: Decimal, b: Decimal): Decimal {
  if (a.scale === b.scale) return { units: a.units + b.units, scale: a.scale };
  const [coarse, fine] = a.scale < b.scale ? [a, b] : [b, a];
  return { units: coarse.units * 10n ** BigInt(fine.scale - coarse.scale) + fine.units, scale: fine.scale };
}

export function decimalText({ units, scale }: Decimal): string {
  const digits = (units < 0n ? -units : units).toString().padStart(scale + 1, '0');
  return `${units < 0n ? '-' : ''}${scale === 0 ? digits : `${digits.slice(0, -scale)}.${digits.slice(-scale)}`}`;
}
