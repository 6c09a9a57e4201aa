import type { ColumnType } from './catalog.js';

/** Says what Postgres would silently take from a value, in words that follow it; undefined if it stores it whole. */
export type Guard = (text: string) => string | undefined;

const ROUND = 'Correct it, or pass --round';
const HEADER_BYTES = 4;
const MAX_SECOND_DIGITS = 6;
const CLOCK = /^(?:\d\d?:\d\d(?::\d\d(?:\.\d+)?)?|\d{4}|\d{6})(?: ?[ap]m)?$/i;
const TIME_OF_DAY = /[T ](\d\d?:\d\d[\d:.]*)/;
const ZONED = /:\d\d(?:\.\d+)? ?(?:Z|[+-](?!00(?::?00)?$)\d[\d:]*)$/;

/** The place of a number's last digit that is not 0: 2 for 1.25, and -2 for 300. */
function lastPlace(text: string): number {
  const [, whole = '', fraction = '', exponent = '0'] = /^[-+]?(\d*)\.?(\d*)(?:e([-+]?\d+))?$/i.exec(text) ?? [];
  const digits = whole + fraction;
  let end = digits.length;
  while (end > 0 && digits[end - 1] === '0') end--;
  return end === 0 ? -Infinity : end - whole.length - Number(exponent);
}

export function scaleGuard(scale: number): Guard {
  return (text) => {
    const point = text.indexOf('.');
    const isShort = scale >= 0 && (point < 0 || text.length - point - 1 <= scale) && !text.includes('e');
    if (isShort || lastPlace(text) <= scale) return undefined;
    return `would be rounded to ${scale} decimal places. ${ROUND}`;
  };
}

function secondsGuard(digits: number): Guard {
  const tooFine = new RegExp(String.raw`:\d\d\.\d{${digits}}0*[1-9]|\.\d{${digits}}0*[1-9]\d* ?s`, 'i');
  return (text) => (tooFine.test(text) ? `has more than ${digits} decimal places of a second. ${ROUND}` : undefined);
}

/** The guard of a type that rounds or cuts. `round` is the user's consent to that, which never extends to text. */
export function guardFor({ base, modifier }: ColumnType, round: boolean): Guard | undefined {
  if (base === 'varchar' && modifier >= 0) {
    const most = modifier - HEADER_BYTES;
    return (text) => (text.length > most && [...text].length > most ? `is longer than ${most} characters` : undefined);
  }
  if (base === 'name' || base === 'char') {
    const most = base === 'name' ? 63 : 1;
    return (text) => (Buffer.byteLength(text) > most ? `is longer than ${most} bytes` : undefined);
  }
  if (round) return undefined;
  const seconds = secondsGuard(Math.min(modifier & 0xffff, MAX_SECOND_DIGITS));
  switch (base) {
    case 'numeric':
      // The scale is the low 11 bits, with a sign.
      return modifier < 0 ? undefined : scaleGuard((((modifier - HEADER_BYTES) & 0x7ff) ^ 0x400) - 0x400);
    case 'date':
      return (text) =>
        text.length > 10 && /[1-9]/.test(TIME_OF_DAY.exec(text)?.[1] ?? '')
          ? `has a time of day, which a date would lose. ${ROUND}`
          : undefined;
    case 'time':
      return (text) => (CLOCK.test(text) ? seconds(text) : 'is not a time of day alone, such as 14:30:05');
    case 'timestamp':
      return (text) => seconds(text) ?? (ZONED.test(text) ? `has a zone, which would be lost. ${ROUND}` : undefined);
    case 'timetz':
    case 'timestamptz':
    case 'interval':
      return seconds;
    default:
      return undefined;
  }
}

/** Whether a float keeps every digit that was written. */
export function fitsFloat(text: string, isSingle: boolean): boolean {
  if (text.length <= (isSingle ? 6 : 15)) return true;
  const digits = /[1-9](?:\d*[1-9])?/.exec(text.replace(/e.*|\./gi, ''))?.[0];
  if (!digits || digits.length > 100) return !digits;
  const stored = isSingle ? Math.fround(Number(text)) : Number(text);
  return stored.toExponential(digits.length - 1).replace(/e.*|[-.]/g, '') === digits;
}
