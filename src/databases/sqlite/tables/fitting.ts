// SQLite stores "abc" in an integer column, makes 7 of "007" in a numeric one, and rounds long numbers there.
import type { Value } from '../../generic/link.js';
import { misfit, NUMBER, plainValue, shown, survivesFloat } from '../../generic/tables/cells.js';
import type { ColumnFacts, Field } from '../../generic/tables/dialect.js';
import { lastPlace } from '../../tables/digits.js';

type Given = Exclude<Value, Uint8Array | null>;

const SHORT_WHOLE = /^-?\d{1,15}$/;
const WHOLE = /^[-+]?\d+$/;
const USUAL = /^-?(?:0|[1-9]\d*)(?:\.\d+)?$/;
const CODE = /^0\d/;

const fits64 = (value: bigint): boolean => BigInt.asIntN(64, value) === value;

function numberText(value: Given): string {
  const text = String(value).trim();
  return NUMBER.test(text) ? text : misfit(`${shown(value)} is no number.`);
}

/** The integer or float that has all of its digits. */
function exactly(text: string): Value {
  if (WHOLE.test(text) && fits64(BigInt(text))) return BigInt(text);
  return survivesFloat(text) ? Number(text) : misfit(`SQLite would round ${shown(text)}. Declare the column as text.`);
}

function whole(value: Given): Value {
  if (Number.isSafeInteger(value) || (typeof value === 'string' && SHORT_WHOLE.test(value))) return value;
  const text = numberText(value);
  if (lastPlace(text) > 0) misfit(`${shown(value)} is no whole number.`);
  const found = exactly(text.replace(/\.0*$/, ''));
  return typeof found === 'bigint' || Number.isSafeInteger(found)
    ? found
    : misfit(`${shown(value)} is out of its range.`);
}

function json(value: Given): string {
  try {
    JSON.parse(String(value));
    return String(value);
  } catch {
    return misfit(`${shown(value)} is no JSON.`);
  }
}

function checkOf({ kind, type }: ColumnFacts, isImport: boolean): (value: Given) => Value {
  if (type === 'blob') return (value) => (typeof value === 'bigint' ? whole(value) : value);
  if (type === 'text') return kind === 'decimal' ? numberText : kind === 'json' && isImport ? json : String;
  if (/^(boolean|integer|bigint)$/.test(kind)) return whole;
  if (kind === 'double')
    return (value) =>
      typeof value === 'number' || /^-?Infinity$/.test(String(value)) ? Number(value) : Number(numberText(value));
  if (kind === 'decimal') {
    return (value) => {
      if (typeof value === 'number') return value;
      if (typeof value === 'string' && value.length <= 15 && USUAL.test(value)) return Number(value);
      const text = numberText(value);
      return CODE.test(text) && !isImport
        ? misfit(`SQLite would drop the zeros that begin ${shown(text)}. Declare the column as text.`)
        : exactly(text);
    };
  }
  return (given) => {
    const value = kind === 'json' && isImport ? json(given) : given;
    if (typeof value === 'number' || !NUMBER.test(String(value).trim())) return value;
    const found = exactly(String(value).trim());
    return String(found) === String(value)
      ? found
      : misfit(`SQLite would make ${String(found)} of ${shown(value)}. Declare the column as text.`);
  };
}

export function fitting(column: ColumnFacts, isImport: boolean): Field['fit'] {
  const check = checkOf(column, isImport);
  return (given) => {
    const value = plainValue(given);
    if (!(value instanceof Uint8Array)) return value === null ? null : check(value);
    return column.isNumeric ? misfit('Bytes are no number.') : value;
  };
}
