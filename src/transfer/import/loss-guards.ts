import type { ColumnKind, Limits, Values } from '../../databases/tables/catalog.js';
import { lastPlace } from '../../databases/tables/digits.js';
import { quote } from '../../formats/text/message-phrases.js';

/** Says what the database would silently take from a value, in words that follow it; undefined if it stores it whole. */
export type Guard = (text: string) => string | undefined;

const CLOCK = /^(?:\d\d?:\d\d(?::\d\d(?:\.\d+)?)?|\d{4}|\d{6})(?: ?[ap]m)?$/i;
const TIME_OF_DAY = /[T ](\d\d?:\d\d[\d:.]*)/;
const ZONED = /:\d\d(?:\.\d+)? ?(?:Z|[+-](?!00(?::?00)?$)\d[\d:]*)$/;

function scaleGuard(scale: number, advice: string): Guard {
  return (text) => {
    const point = text.indexOf('.');
    const isShort = scale >= 0 && (point < 0 || text.length - point - 1 <= scale) && !text.includes('e');
    if (isShort || lastPlace(text) <= scale) return undefined;
    return `would be rounded to ${scale} decimal places. ${advice}`;
  };
}

function secondsGuard(digits: number, advice: string): Guard {
  const tooFine = new RegExp(String.raw`:\d\d\.\d{${digits}}0*[1-9]|\.\d{${digits}}0*[1-9]\d* ?s`, 'i');
  return (text) => (tooFine.test(text) ? `has more than ${digits} decimal places of a second. ${advice}` : undefined);
}

/**
 * The guard of a column that rounds or cuts. `advice` ends what it says of rounding, and is undefined if the user has
 * consented to that, which never extends to text.
 */
export function guardFor({ kind, limits, array }: Values, advice: string | undefined): Guard | undefined {
  const guard = lengthGuard(limits) ?? (advice ? roundingGuard(array?.of ?? kind, limits, advice) : undefined);
  if (!guard || !array) return guard;
  return (text) => {
    for (const element of array.elementsOf(text)) {
      const loss = guard(element);
      if (loss) return `holds ${quote(element)}, which ${loss}`;
    }
    return undefined;
  };
}

function lengthGuard({ characters: most, bytes }: Limits): Guard | undefined {
  if (most !== undefined) {
    return (text) => (text.length > most && [...text].length > most ? `is longer than ${most} characters` : undefined);
  }
  if (bytes === undefined) return undefined;
  return (text) => (Buffer.byteLength(text) > bytes ? `is longer than ${bytes} bytes` : undefined);
}

function roundingGuard(kind: ColumnKind, { scale, secondDigits }: Limits, advice: string): Guard | undefined {
  if (scale !== undefined) return scaleGuard(scale, advice);
  const seconds = secondDigits === undefined ? undefined : secondsGuard(secondDigits, advice);
  switch (kind) {
    case 'date':
      return (text) =>
        text.length > 10 && /[1-9]/.test(TIME_OF_DAY.exec(text)?.[1] ?? '')
          ? `has a time of day, which a date would lose. ${advice}`
          : undefined;
    case 'time':
      return (text) => (CLOCK.test(text) ? seconds?.(text) : 'is not a time of day alone, such as 14:30:05');
    case 'timestamp':
      return (text) => seconds?.(text) ?? (ZONED.test(text) ? `has a zone, which would be lost. ${advice}` : undefined);
    default:
      return seconds;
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
