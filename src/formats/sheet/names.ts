import { isValue, kindsOf } from './kinds.js';
import { extentOf, filledOf, type SheetRow } from './rows.js';

/** A year, a month or a day, by which statistics name their columns. */
export const PERIOD = /^(1[89]|20)\d\d([-/]\d\d){0,2}$/;

/** A header's name without what people vary: case, spacing, underscores and hyphens. */
export function looseName(name: string): string {
  const plain = name.normalize('NFKC').toLowerCase();
  return plain.replace(/[\s_\p{Cf}]|(?<=\p{L})-(?=\p{L})/gu, '') || plain;
}

/** Whether a row holds no values, except for periods as names have them: after a label, and days only in a series. */
export function isWords(row: SheetRow): boolean {
  const values = row.cells.filter((_, at) => isValue(kindsOf(row)[at]));
  if (row.fault || !values.every((cell) => PERIOD.test(cell))) return false;
  if (values.length < 2) return !values.some((cell) => cell === row.cells[0] || cell.length > 7);
  return values[0]!.length < 8 || (values.length > 2 && values.every((day, at) => day > (values[at - 1] ?? '')));
}

/** Whether a row gives each of `width` columns a name of its own. That of row labels may go without. */
export function namesAll({ cells }: SheetRow, width = extentOf(cells)): boolean {
  return new Set(filledOf(cells)).size >= (cells[0] === '' ? width - 1 : width);
}

/** Whether a row underlines the header. */
export function isUnderline({ cells }: SheetRow): boolean {
  return cells.every((cell) => /^[-=_:+ ]*$/.test(cell)) && cells.some((cell) => /[-=_]{3}/.test(cell));
}

/** How many of a row's last cells count up from 1, as `1` or `(1)`. */
export function countsUp({ cells }: SheetRow): number {
  const numbers = filledOf(cells).map((cell) => Number(/^[([-]?(\d+)[)\]]?$/.exec(cell)?.[1]));
  const run = numbers.slice(Math.max(0, numbers.indexOf(1)));
  return run.every((number, at) => number === at + 1) ? run.length : 0;
}

/**
 * The names that the rows of a header give. Under a row that names every column, the others are units or the like.
 * Otherwise a name spans the empty cells to its right, as a merged cell does, and is joined to those below it.
 */
export function namesOf(header: readonly SheetRow[]): string[] {
  const rows = header.filter((row, at) => at === 0 || !(isUnderline(row) || countsUp(row) > 1));
  const width = Math.max(...rows.map(({ cells }) => extentOf(cells)));
  if (rows.length === 1 || namesAll(rows[0]!, width)) return rows[0]!.cells;
  let spanning: string[] = [];
  return Array.from({ length: width }, (_, column) => {
    const own = rows.map(({ cells }) => cells[column] ?? '');
    const first = own.findIndex((name) => name !== '');
    spanning = own.map((name, level) => (level < first ? (spanning[level] ?? '') : name));
    return filledOf(spanning).join(' ');
  });
}

/** Where each of `names` stands in a row that has just those cells, in any order. Else undefined. */
export function orderIn(cells: readonly string[], names: readonly string[]): number[] | undefined {
  if (extentOf(cells) > names.length) return undefined;
  const left: (string | undefined)[] = names.map((_, at) => looseName(cells[at] ?? ''));
  const order: number[] = [];
  for (const name of names) {
    const at = left.indexOf(looseName(name));
    if (at < 0) return undefined;
    left[at] = undefined;
    order.push(at);
  }
  return order;
}
