import type { Digits } from './catalog.js';

const PARTS = /^[-+]?(\d*)\.?(\d*)(?:e([-+]?\d+))?$/i;

/** The place of a number's last digit that is not 0: 2 for 1.25, and -2 for 300. */
export function lastPlace(text: string): number {
  const [, whole = '', fraction = '', exponent = '0'] = PARTS.exec(text) ?? [];
  const digits = whole + fraction;
  let end = digits.length;
  while (end > 0 && digits[end - 1] === '0') end--;
  return end === 0 ? -Infinity : end - whole.length - Number(exponent);
}

/** Makes `digits` hold this number too, with the zeros that end it. */
export function widen(digits: Digits, text: string): void {
  const [, whole = '', fraction = '', exponent = '0'] = PARTS.exec(text) ?? [];
  digits.whole = Math.max(digits.whole, whole.length + Number(exponent));
  digits.scale = Math.max(digits.scale, fraction.length - Number(exponent));
}
