// A workbook's numbers are floats, and its dates are numbers of days.
import type { Look } from './styles.js';

export const DAY_MS = 86_400_000;
/** The number of 1 January 1970. */
export const UNIX_DAY = 25_569;
export const DIGITS = 15;
const DAYS_TO_1904 = 1462;
const LAST_DAY = 2_958_465;

/** Says why a cell has no value. */
export class CellFault {
  constructor(readonly problem: string) {}
}

/** As a spreadsheet shows it at most: 15 digits. Whole numbers that are stored with more keep them. */
export function numberText(stored: string): string | CellFault {
  if (/^-?(?:[1-9]\d*|0)$/.test(stored)) return stored;
  if (stored.length <= DIGITS && /^-?(?:[1-9]\d*|0)\.\d*[1-9]$/.test(stored)) return stored;
  const value = Number(stored);
  if (!/^[-+]?[\d.]+(?:e[-+]?\d+)?$/i.test(stored) || !Number.isFinite(value)) return new CellFault('holds no number');
  const [, sign, first, rest, power] = /^(-?)(\d)\.(\d*?)0*e(.+)$/.exec(value.toExponential(DIGITS - 1))!;
  const [digits, exponent] = [first! + rest!, Number(power)];
  // Its last digits may be lost, which the rules for exponents see to.
  if (exponent >= DIGITS) return `${sign}${first}${rest && `.${rest}`}E+${exponent}`;
  if (exponent < 0) return `${sign}0.${'0'.repeat(-exponent - 1)}${digits}`;
  const fraction = digits.slice(exponent + 1);
  return sign + digits.slice(0, exponent + 1).padEnd(exponent + 1, '0') + (fraction && `.${fraction}`);
}

/** ISO text, to the millisecond and without a zone. */
export function dateText(days: number, look: Exclude<Look, number | undefined>, is1904: boolean): string | CellFault {
  const ms = Math.round(days * DAY_MS);
  const isoOf = (at: number): string =>
    new Date(at)
      .toISOString()
      .replace('T', ' ')
      .replace(/(\.000)?Z$/, '');
  if (Math.abs(days) >= LAST_DAY + 1) return new CellFault('is beyond the year 9999');
  if (look === 'duration') {
    const hours = String(Math.floor(Math.abs(ms) / 3_600_000)).padStart(2, '0');
    return `${ms < 0 ? '-' : ''}${hours}${isoOf(Math.abs(ms)).slice(13)}`;
  }
  if (ms >= 0 && ms < DAY_MS && (look === 'time' || (look === 'moment' && !is1904))) return isoOf(ms).slice(11);
  const day = Math.floor(ms / DAY_MS);
  if (day < (is1904 ? 0 : 1)) return new CellFault('is a date before the first that a workbook has');
  if (day === 60 && !is1904) return new CellFault('is 29 February 1900, a day that never was');
  const shift = is1904 ? DAYS_TO_1904 : day < 60 ? 1 : 0;
  if (day + shift > LAST_DAY) return new CellFault('is beyond the year 9999');
  const iso = isoOf(ms + (shift - UNIX_DAY) * DAY_MS);
  return look === 'day' && ms % DAY_MS === 0 ? iso.slice(0, 10) : iso;
}
