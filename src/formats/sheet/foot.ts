import { agreements, clashes, columnKinds, isValue, kindsOf, type Kind } from './kinds.js';
import { isWords, looseName, namesAll, orderIn } from './names.js';
import { count, extentOf, filledOf, fits, isRule, type SheetRow, type Width } from './rows.js';
import { mayBeTotal } from './totals.js';

/** What a table's records are like. Stored in cursors; those of 0.1.0 lack the optional fields. */
export type Shape = {
  /** Empty for a column that has no name. */
  columns: string[];
  width: Width;
  /** How many cells most records have, with the empty ones past the last column. */
  usualCells?: number;
  kinds?: Kind[];
  /** No value in the first column has a space, so a line of words is not a record that was cut short. */
  codesFirst: boolean;
  /** No cell of the first column is empty. */
  keyed?: boolean;
  /** The line of the first sound record, if the sample has one. */
  firstRecord?: number;
  /** People have typed in it, so words may stand in any cell. */
  isSheet?: boolean;
};

/**
 * What follows a table's last record. A `total` has yet to add up, and a `table` to hold no record of the first, as far
 * as it goes. A `twin` is a table that may as well be more of the first.
 */
export type Foot = 'remarks' | 'total' | 'table' | 'twin';

/** The rows from some row on, as far as they are at hand. */
export interface Ahead {
  row(index: number): SheetRow | undefined;
  /** Whether they reach the end of the file, and that is near. */
  isLast: boolean;
  /** Whether an empty row stands above the first. */
  apart: boolean;
}

const REMARK =
  /^(©|\(c\) |copyright\b|end of (file|report|data|list)|\(?\d+ (rows?|records?|lines?)\b|(sources?|notes?|quelle|stand|fuente|totals?|rows|records|count)\s*:|(report )?(generated|exported|printed|created|downloaded)( on| at| by| from|:))/i;
const MAX_TITLES = 4;
const TABLE_ROWS = 10;

/** The foot that begins with the first row ahead, if one does. A record that was cut short or damaged begins none. */
export function footAt(ahead: Ahead, shape: Shape): Foot | undefined {
  const first = ahead.row(0)!;
  if (first.fault || shape.columns.length < 2) return undefined;
  const isBelowRecords = first.line > (shape.firstRecord ?? (shape.kinds ? Infinity : 0));
  const closing = ahead.isLast ? closingAt(ahead, shape, isBelowRecords) : undefined;
  if (!closing && ahead.isLast && isBelowRecords && shape.isSheet && isScattered(ahead, shape)) return 'remarks';
  return closing ?? (isBelowRecords ? tableAt(ahead, shape) : undefined);
}

export function isRecord(row: SheetRow, { width, kinds = [] }: Shape): boolean {
  if (!fits(row, width) || filledOf(row.cells).length < 2) return false;
  return clashes(row, kinds).length === 0 && !kindsOf(row).some((kind, at) => kind === 'date' && kinds[at] === 'text');
}

/** Whether a row with more cells than usual, the last ones empty, has a delimiter too many: its values stand too far right. */
export function isShifted(row: SheetRow, { kinds = [] }: Shape): boolean {
  const own = kindsOf(row);
  let gain = 0;
  // Were the cell at `at` taken out, those after it would move left.
  for (let at = kinds.length - 1; at >= 0 && gain <= 0; at--) {
    if (isValue(kinds[at])) gain += Number(own[at + 1] === kinds[at]) - Number(own[at] === kinds[at]);
  }
  return gain > 0;
}

function closingAt(ahead: Ahead, shape: Shape, isBelowRecords: boolean): Foot | undefined {
  const first = ahead.row(0)!;
  const total = isBelowRecords && mayBeTotal(first, shape.keyed);
  const opens = total || isRemark(first, shape, ahead.apart && isBelowRecords, isBelowRecords);
  // Set apart, a block of lone cells is a foot if any of it reads as a remark.
  const isBlock = ahead.apart && isBelowRecords && isLoneWords(first);
  if (!opens && !isBlock) return undefined;
  let sure = opens;
  for (let index = 1, row; (row = ahead.row(index)); index++) {
    const remark = isRemark(row, shape, true, true);
    sure ||= remark;
    if (remark || mayBeTotal(row, false) || isSentence(row, shape)) continue;
    const apart = row.line > ahead.row(index - 1)!.end;
    if (total && apart && isTableToEnd({ ...ahead, apart, row: (at) => ahead.row(index + at) }, shape)) break;
    if (!isLoneWords(row) || !(ahead.apart || apart)) return undefined;
  }
  return total ? 'total' : sure ? 'remarks' : undefined;
}

/** Several last rows that are mostly empty and hold no value at all, with words where records have their values. */
function isScattered(ahead: Ahead, { columns, kinds = [] }: Shape): boolean {
  let [rows, strays] = [0, 0];
  for (let row; (row = ahead.row(rows)); rows++) {
    if (row.fault || filledOf(row.cells).length * 2 >= columns.length) return false;
    if (kindsOf(row).some((kind) => kind !== 'none' && kind !== 'text')) return false;
    strays += clashes(row, kinds).length;
  }
  return rows > 1 && strays > 1;
}

function isTableToEnd(ahead: Ahead, shape: Shape): boolean {
  for (let index = 0, row; (row = ahead.row(index)); index++) if (isRecord(row, shape)) return false;
  return tableAt(ahead, shape) === 'table';
}

function isRemark(row: SheetRow, shape: Shape, apart: boolean, byShape: boolean): boolean {
  const filled = filledOf(row.cells);
  const text = filled[0] ?? '';
  // A spreadsheet pads its remarks to the table's width.
  const padded = fits(row, shape.width);
  if (row.fault) return false;
  if (padded && filled.length > 1)
    return filled.every(isRule) || (apart && filled.length < 3 && REMARK.test(`${text}:`));
  if (isRule(text) || REMARK.test(text) || ((apart || !padded) && /^(#|\*+) /.test(text))) return true;
  if (!byShape || (padded ? !apart : row.cells.length > 1)) return false;
  // A row that was written with another delimiter is a damaged record.
  if (shape.codesFirst && /^\p{L}+:?\s+\S/u.test(text) && !/\S[;|\t,]\S/.test(text)) return true;
  return apart && !padded && /\p{L}[.:]?\s+\S+\s+\S/u.test(text);
}

function isSentence(row: SheetRow, { width }: Shape): boolean {
  const filled = filledOf(row.cells);
  const whole = filled.length === 1 || (!fits(row, width) && /[,;] /.test(row.text));
  return whole && /\p{L}[.:]?\s+\S|^https?:/u.test(filled[0] ?? '');
}

function isLoneWords({ cells }: SheetRow): boolean {
  return filledOf(cells).length === 1 && /^\p{L}[^;|\t]*$/u.test(cells[0]!) && !/^\S*\d\S*$/.test(cells[0]!);
}

/** Another table is a row of names that is no record of this one, perhaps under a title, and rows as wide below it. */
function tableAt(ahead: Ahead, shape: Shape): Foot | undefined {
  const { kinds = [], width } = shape;
  if (!ahead.apart && fits(ahead.row(0)!, width)) return undefined;
  let at = 0;
  while (ahead.apart && at < MAX_TITLES && filledOf(ahead.row(at)?.cells ?? []).length === 1) at++;
  const header = ahead.row(at);
  const extent = extentOf(header?.cells ?? []);
  const isRow = (row: SheetRow | undefined): boolean => !!row && fits(row, { min: extent, max: extent });
  if (!header || extent < 2 || !isRow(ahead.row(at + 1))) return undefined;
  if (!isWords(header) || !namesAll(header) || isRecord(header, shape) || agreements(header, kinds) > 0)
    return undefined;
  // An export with a column more or less is no other table, but records that do not fit.
  const own = new Set(shape.columns.map(looseName));
  const isKin = count(header.cells, (name) => name && own.has(looseName(name))) * 2 > Math.max(extent, width.min);
  if (isKin && !fits(header, width)) return undefined;

  const below = Array.from({ length: TABLE_ROWS }, (_, index) => ahead.row(at + 1 + index) ?? []).flat();
  const theirs = columnKinds(below.filter(isRow), extent);
  const namesValues = theirs.some((kind, i) => isValue(kind) && kind !== kindsOf(header)[i]);
  if (orderIn(header.cells, shape.columns)) return undefined;
  if (below.some((row) => isRecord(row, shape))) {
    const unlike = count(theirs, (kind, i) => isValue(kind) && kind !== kinds[i]);
    return fits(header, width) && clashes(header, kinds).length + unlike > 1 ? 'twin' : undefined;
  }
  return namesValues || (ahead.apart && kinds.some(isValue)) ? 'table' : undefined;
}
