import { isCurrency } from './currency.js';
import type { Mark } from './format.js';

/** A number without its sign, currency and exponent. What the marks in `body` mean is still open. */
export interface Spelling {
  negative: boolean;
  body: string;
  exponent: number | undefined;
  currency?: string | undefined;
  percent?: boolean;
  /** Debit or credit, in place of a sign. */
  side?: 'DR' | 'CR' | undefined;
}

/** The digits on either side of the decimal mark. */
export interface Digits {
  whole: string;
  fraction: string;
}

/** Bounds the work on a cell. Plain decimals of any length never come here. */
const MAX_LENGTH = 1000;

const PARTS = /^([^\d.,]*(?:(?<=\p{L})\.)?[^\d.,]*?)([.,]?\d(?:[\d.,' ]*\d)?[.,]?)(?:[eE]([+-]?\d{1,3}))?(\D*)$/u;
const MAX_AFFIX = 16;
const AFFIX = new RegExp(`^\\D{0,${MAX_AFFIX}}\\d`);
const SIDE = /^(?:dr|db|debit|(cr|credit))\.?$/i;
/** Too short to be taken for a side, unless the user has said that the file has them. */
const SIDE_LETTER = /^(?:D|(C))$/;
const SIGNS = new Map([
  ['#', false],
  ['+#', false],
  ['-#', true],
  ['#-', true],
  ['#+', false],
  ['(#)', true],
]);
const WHOLE: Record<Mark, RegExp> = {
  '.': /^(?:\d*|[1-9]\d{0,2}([,' ])\d{3}(?:\1\d{3})*|[1-9]\d?(?:,\d\d)+,\d{3})$/,
  ',': /^(?:\d*|[1-9]\d{0,2}([.' ])\d{3}(?:\1\d{3})*)$/,
};

function toAscii(text: string): string {
  if (/^[ -~]*$/.test(text)) return text;
  return text
    .replace(/[\uff01-\uff5e]/g, (wide) => wide.normalize('NFKC'))
    .replace(/[\u200e\u200f]/g, '')
    .replace(/\s/g, ' ')
    .replace(/[\u2010-\u2014\u2212]/g, '-')
    .replace(/[\u2019\u02bc]/g, "'");
}

/** Takes a cell apart. Undefined if it is a number under neither decimal mark. */
export function spellingOf(text: string, hasSides = false): Spelling | undefined {
  if (text.length > MAX_LENGTH) return undefined;
  // "12,-" and "12.-" are whole amounts, not negative ones.
  const ascii = toAscii(text.trim()).replace(/(?<=\d[.,])--?(?!\d)/, '00');
  const match = AFFIX.test(ascii) ? PARTS.exec(ascii) : null;
  if (!match) return undefined;
  const [, before = '', body = '', exponent, after = ''] = match;
  const around = `${before}#${after}`;
  const words = around.match(/[^-+()# ]+/g) ?? [];
  const signs = around.replace(/[^-+()#]/g, '');
  const negative = SIGNS.get(signs);
  if (negative === undefined) return undefined;
  const spelling: Spelling = { negative, body, exponent: exponent === undefined ? undefined : Number(exponent) };
  for (const word of words) {
    const side = SIDE.exec(word) ?? (hasSides ? SIDE_LETTER.exec(word) : null);
    if (word === '%' && words.length === 1) spelling.percent = true;
    else if (side && signs === '#' && !spelling.side) spelling.side = side[1] ? 'CR' : 'DR';
    else if (!spelling.currency && isCurrency(word)) spelling.currency = word;
    else return undefined;
  }
  return spelling;
}

/** Reads a spelling with `decimal` as its decimal mark. Undefined if its marks then stand where none can. */
export function digitsOf({ body, exponent }: Spelling, decimal: Mark): Digits | undefined {
  const [whole = '', fraction = '', extra] = body.split(decimal, 3);
  if (extra !== undefined || /\D/.test(fraction)) return undefined;
  if (!/\D/.test(whole)) return { whole, fraction };
  if (exponent !== undefined || !WHOLE[decimal].test(whole)) return undefined;
  return { whole: whole.replace(/\D/g, ''), fraction };
}

/** Moves the decimal mark by the exponent, and drops leading zeros. */
export function shifted({ whole, fraction }: Digits, exponent = 0): Digits {
  const point = whole.length + exponent;
  const all = '0'.repeat(Math.max(0, -point)) + (whole + fraction).padEnd(point, '0');
  const cut = Math.max(0, point);
  return { whole: all.slice(0, cut).replace(/^0+/, '') || '0', fraction: all.slice(cut) };
}
