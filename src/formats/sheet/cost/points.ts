// The scale on which layouts are weighed, and the observations that several parts of the measure share.
import type { Frame } from '../frames.js';
import { isValue } from '../kinds.js';
import { isWords } from '../names.js';
import { count, sum, type SheetRow } from '../rows.js';

/** Readings whose costs differ by less than this are too close to call. */
export const MARGIN = 2;
/** What it takes to leave the plain reading. Above the margin, so that a file with nothing odd in it never stops. */
export const UNUSUAL = 3;
/** Evidence that leaves no doubt. Half of it leaves the question open. */
export const CERTAIN = 12.5;

/** Adds up the oddities that apply. */
export const points = (...oddities: (number | false)[]): number => sum(oddities, Number);

/** What it costs to reject `bad` of `all` records. */
export function damageCost(bad: number, all: number): number {
  return bad && Math.min(6, 2 * Math.log2(1 + bad)) + (bad / all) * Math.min(12, 2 * all);
}

/** Whether nothing separates cells, not even at the end of each line. */
export const isUncut = ({ columns, header }: Frame): boolean =>
  columns.length < 2 && (header[0]?.cells.length ?? 1) < 2;

/** Whether the header is unlike one of its columns. */
export function namesValues({ header, columns, kinds, typical }: Frame): boolean {
  return !!header[0] && typical.length > 0 && isWords(header[0]) && columns.some((n, at) => n && isValue(kinds[at]));
}

/** Whether a row's commas are those of a sentence, where the records' are not. */
export function isProse(row: SheetRow, { typical }: Frame): boolean {
  const isSpaced = ({ text, cells }: SheetRow): boolean =>
    text.split(/[,;] /).length >= Math.max(2, count(cells, Boolean));
  if (row.cells.length < 2 || !isSpaced(row) || /\S {2}|"/.test(row.text)) return false;
  return count(typical, isSpaced) * 2 <= typical.length;
}
