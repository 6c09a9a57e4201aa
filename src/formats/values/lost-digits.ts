import { InvalidValue } from './format.js';
import { answered, type Clues, type Meanings, type Question, setting, UnknownMeaning } from './meanings.js';

/** A spreadsheet saves whole numbers of this many digits with an exponent, rounded. */
export const ROUNDED_DIGITS = 12;

/** Programs that write `e+` or a bare `E` may keep every digit and drop only zeros, so there six digits are the sign. */
const AS_SAVED = /^(?=.{1,7}[eE]|.*E\+)[1-9](?:[.,](\d+))?[eE]\+?(\d\d)$/;
/** The last word, since `number of cells` and `card balance` are quantities. */
const IDENTIFIER =
  /(?:\b(?:id|no|nr|num|number|ean|upc|gtin|isbn|imei|iccid|msisdn|sku|iban|pan|card|account|ref|reference|serial|tracking|mobile|tel)|code|phone|nummer)(?: \d+)?$/;

/** Whether a cell is spelled as a spreadsheet saves a long number, and has fewer digits than that number. */
export function mayBeRounded(text: string): boolean {
  const [, fraction = '', exponent] = AS_SAVED.exec(text) ?? [];
  return Number(exponent) >= Math.max(ROUNDED_DIGITS - 1, fraction.length + 1);
}

/** Whether 6.12206E+11 is a measurement, or what is left of a number whose every digit counts. */
export function exponentsQuestion({ name, options }: Clues): Question {
  if (options.exponents) return answered({ exponents: options.exponents });
  let [suspects, long, whole, others] = [0, 0, 0, 0];
  return {
    add(text) {
      if (mayBeRounded(text)) suspects++;
      else if (!/^\+?\d+$/.test(text)) others += /\d/.test(text) ? 1 : 0;
      else if (text.length >= ROUNDED_DIGITS && !text.endsWith('000')) long++;
      else whole++;
    },
    answer(complete) {
      if (IDENTIFIER.test(name) ? others <= suspects + long + whole : long > others) return { exponents: 'rounded' };
      // The first rows may all have been rounded, but where there are fractions, no more is to be learnt.
      return complete || others > 0 ? { exponents: 'measured' } : {};
    },
  };
}

export function lostDigits(): InvalidValue {
  return new InvalidValue(
    'has lost its last digits, as long numbers do in a spreadsheet. ' +
      `Save the column as text, or set ${setting('exponents', 'exact')} if they are zeros`,
  );
}

/** Refuses a cell that its column shows to have been rounded. */
export function checkDigits(text: string, { exponents }: Meanings): void {
  if (exponents === 'exact' || exponents === 'measured' || !mayBeRounded(text)) return;
  throw exponents ? lostDigits() : new UnknownMeaning(lostDigits().message);
}
