import { commonest, count, type SheetRow } from './rows.js';

/** What a cell looks like. A `token` is a flag, a URL or the like; a `code` is a word with a digit in it. */
export type Kind = 'none' | 'number' | 'date' | 'token' | 'code' | 'text';

const NONE = /^(null|none|nil|nan|#?n\/?a|n\.[ad]\.|\\N|unknown|missing|pending|tb[acd]|[-–—.…?]+)$/i;
const NUMBER = /^[-+−(\p{Sc}\s]*[.,]?\d+([.,'’\s]\d{2,3})*([.,]\d+)?([eE][-+]?\d+)?(\s?[-%)\p{Sc}]| [A-Z]{2,3})?$/u;
const DATE =
  /^(\d{1,4}([-/.])\d\d?\2\d{1,4}|\d{4}-\d\d$|\d\d?:\d\d|\d\d?[- ]\p{L}{3,9}[- ]\d\d|\p{L}{3,9} \d\d?,? \d{4})[\d\s:.TZAPMUC+-]*$/u;
const TOKEN = /^(true|false|https?:\/\/[^\s,;|]+|[\w.+-]+@[\w-]+\.[\w.-]+|[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12})$/i;
const MAX_VALUE_LENGTH = 200;

export function kindOf(padded: string): Kind {
  const cell = padded.trim();
  if (cell.length > MAX_VALUE_LENGTH) return 'text';
  if (cell === '' || NONE.test(cell)) return 'none';
  if (!/\d/.test(cell)) return TOKEN.test(cell) ? 'token' : 'text';
  if (DATE.test(cell)) return 'date';
  if (NUMBER.test(cell)) return 'number';
  return TOKEN.test(cell) ? 'token' : /\s/.test(cell) ? 'text' : 'code';
}

/** Whether no column would be named so. */
export const isValue = (kind: Kind | undefined): boolean => kind === 'number' || kind === 'date' || kind === 'token';

const seen = new WeakMap<SheetRow, Kind[]>();

/** Remembered, since every proposed layout asks. */
export function kindsOf(row: SheetRow): Kind[] {
  let kinds = seen.get(row);
  if (!kinds) seen.set(row, (kinds = row.cells.map(kindOf)));
  return kinds;
}

/** The kind of most cells in each column, or else `text`. */
export function columnKinds(rows: readonly SheetRow[], width: number): Kind[] {
  const all = rows.map(kindsOf);
  return Array.from({ length: width }, (_, column) => {
    const kinds = all.map((row) => row[column] ?? 'none').filter((kind) => kind !== 'none');
    const usual = commonest(kinds) ?? 'none';
    return count(kinds, (kind) => kind === usual) >= kinds.length * 0.6 ? usual : 'text';
  });
}

/** How many of a row's cells are values of their column's kind. */
export function agreements(row: SheetRow, columns: readonly Kind[]): number {
  return count(kindsOf(row), (kind, column) => isValue(kind) && kind === columns[column]);
}

/** The indexes of a row's cells that are words in a column of values. */
export function clashes(row: SheetRow, columns: readonly Kind[]): number[] {
  return kindsOf(row).flatMap((kind, at) => ((kind === 'text' || kind === 'code') && isValue(columns[at]) ? at : []));
}
