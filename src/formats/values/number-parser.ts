import { checkCurrency } from './currency.js';
import { isBelowZero } from './debit-credit.js';
import { AmbiguousValue, InvalidValue, type Mark, type NumberFormat } from './format.js';
import { checkDigits, lostDigits, ROUNDED_DIGITS } from './lost-digits.js';
import type { Meanings } from './meanings.js';
import { type Digits, digitsOf, shifted, type Spelling, spellingOf } from './number-spelling.js';
import { percentExponent } from './percent.js';

export interface NumberParser {
  /** Refuses what is not a safe integer. */
  integer(this: void, text: string): number;
  bigint(this: void, text: string): bigint;
  /** Exact, in plain notation, with the fraction digits that were written. */
  decimal(this: void, text: string): string;
  /** The nearest float. */
  number(this: void, text: string): number;
}

const PLAIN_INTEGER = /^(?:0|-?[1-9]\d{0,14})$/;
const HEXADECIMAL = /^0x[\da-f]{1,64}$/i;
const WITH_POINT = /^-?(?:0|[1-9]\d*)(?:\.\d+)?$/;
const WITHOUT_POINT = /^-?(?:0|[1-9]\d*)$/;
const WITH_COMMA = /^-?(?:0|[1-9]\d*),\d+$/;
/** As `WITH_POINT`, but for the likes of 1.234. */
const ONE_READING = /^-?(?:0(?:\.\d+)?|[1-9]\d*(?:\.(?:\d\d?|\d{4,}))?)$/;

export const MARK_NAMES: Record<Mark, string> = { '.': 'point', ',': 'comma' };

export function otherMark(mark: Mark): Mark {
  return mark === '.' ? ',' : '.';
}

function plainText(negative: boolean, { whole, fraction }: Digits): string {
  return `${negative ? '-' : ''}${whole}${fraction && '.'}${fraction}`;
}

/** Up to nine digits with no sign or leading zero, or else -1. Several times as fast as a pattern and `Number`. */
function smallInteger(text: string): number {
  const { length } = text;
  if (length === 0 || length > 9 || (length > 1 && text.charCodeAt(0) === 48)) return -1;
  let value = 0;
  for (let at = 0; at < length; at++) {
    const digit = text.charCodeAt(at) - 48;
    if (digit < 0 || digit > 9) return -1;
    value = value * 10 + digit;
  }
  return value;
}

/** The number with its percent sign, side and currency taken into account. */
function meant(spelling: Spelling, meanings: Meanings): Spelling {
  const { currency, percent, side, exponent = 0 } = spelling;
  if (currency) checkCurrency(currency, meanings);
  if (percent) return { ...spelling, exponent: exponent + percentExponent(meanings) };
  return side ? { ...spelling, negative: isBelowZero(spelling, meanings) } : spelling;
}

export function numberParser(format: NumberFormat, meanings?: Meanings): NumberParser {
  const mark = format.decimal ?? (format.plainPoint && '.');
  const plain = mark === ',' ? WITHOUT_POINT : mark ? WITH_POINT : ONE_READING;

  function read(text: string, what: string, grouping?: Mark): [Spelling, Digits] {
    const written = spellingOf(text, !!meanings?.negative);
    const point = written && digitsOf(written, '.');
    const comma = written && digitsOf(written, ',');
    const either = point ?? comma;
    if (!written || !either || (!meanings && (written.percent || written.side))) {
      throw new InvalidValue(`is not ${what}`);
    }
    const spelling = meanings ? meant(written, meanings) : written;
    if (mark) {
      const digits = mark === '.' ? point : comma;
      if (!digits) throw new InvalidValue(`is not ${what} in a column with a decimal ${MARK_NAMES[mark]}`);
      if (format.decimal) return [spelling, digits];
    }
    if (!point || !comma || point.whole === comma.whole) return [spelling, either];
    if (grouping && spelling.body.includes(grouping)) return [spelling, grouping === ',' ? point : comma];
    if (format.plainPoint && WITH_POINT.test(spelling.percent ? spelling.body : text.trim())) return [spelling, point];
    throw new AmbiguousValue(
      `is ${plainText(spelling.negative, point)} with a decimal point, or ${plainText(spelling.negative, comma)} ` +
        `with a decimal comma, and its column does not show which. Set decimal to '.' or ',' (--decimal)`,
    );
  }

  function exact(text: string, what: string): string {
    if (format.decimal === ',' && WITH_COMMA.test(text)) return text.replace(',', '.');
    const [{ negative, exponent }, digits] = read(text, what);
    if (meanings && exponent) checkDigits(text, meanings);
    return plainText(negative, shifted(digits, exponent));
  }

  function wholeText(text: string): string {
    if (HEXADECIMAL.test(text)) return BigInt(text).toString();
    const [{ negative, exponent }, digits] = read(text, 'an integer', format.integerGrouping);
    const { whole, fraction } = shifted(digits, exponent);
    if (/[1-9]/.test(fraction)) throw new InvalidValue('is not an integer');
    const isPadded = exponent !== undefined && exponent > digits.fraction.length && whole.length >= ROUNDED_DIGITS;
    // That every digit counts is what an integer is asked for, so no evidence outweighs it.
    if (isPadded && meanings?.exponents !== 'exact') throw lostDigits();
    return negative && whole !== '0' ? `-${whole}` : whole;
  }

  return {
    integer(text) {
      const small = smallInteger(text);
      if (small >= 0) return small;
      if (PLAIN_INTEGER.test(text)) return Number(text);
      const value = Number(wholeText(text));
      if (!Number.isSafeInteger(value)) throw new InvalidValue('is too large for a safe integer: read it as a bigint');
      return value;
    },
    bigint: (text) => BigInt(PLAIN_INTEGER.test(text) ? text : wholeText(text)),
    decimal: (text) => (plain.test(text) ? text : exact(text, 'a decimal')),
    number(text) {
      const value = Number(plain.test(text) ? text : exact(text, 'a number'));
      if (!Number.isFinite(value)) throw new InvalidValue('is too large for a number: read it as a decimal');
      return value;
    },
  };
}
