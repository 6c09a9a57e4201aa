/** A row of cells, whatever kind of file it is from. Empty rows are left out, and show as a gap in the line numbers. */
export interface SheetRow {
  readonly line: number;
  /** The line after its last. */
  readonly end: number;
  /** As it is written. */
  readonly text: string;
  readonly cells: string[];
  /** Why it cannot be cut into cells, or not trusted. */
  readonly fault: string | undefined;
}

/** How many cells a record must have. Empty ones may follow. */
export type Width = { min: number; max: number };

export function widthOf(columns: readonly string[]): Width {
  return { min: extentOf(columns) || columns.length, max: columns.length };
}

export function fitsWidth(cells: readonly string[], { min, max }: Width): boolean {
  return cells.length >= min && (cells.length <= max || extentOf(cells) <= max);
}

export function fits(row: SheetRow, width: Width): boolean {
  return !row.fault && fitsWidth(row.cells, width);
}

/** The number of cells up to the last one that is not empty. */
export function extentOf(cells: readonly string[]): number {
  let extent = cells.length;
  while (extent > 0 && cells[extent - 1] === '') extent--;
  return extent;
}

/** The cells that are not empty. */
export function filledOf(cells: readonly string[]): string[] {
  return cells.filter((cell) => cell !== '');
}

export function count<T>(items: readonly T[], test: (item: T, index: number) => unknown): number {
  return items.reduce((all, item, index) => (test(item, index) ? all + 1 : all), 0);
}

export function sum<T>(items: readonly T[], figure: (item: T) => number): number {
  return items.reduce((all, item) => all + figure(item), 0);
}

/** Of equally common ones, the first. */
export function commonest<T>(items: readonly T[]): T | undefined {
  const counts = new Map<T, number>();
  for (const item of items) counts.set(item, (counts.get(item) ?? 0) + 1);
  let best: T | undefined;
  for (const [item, times] of counts) if (best === undefined || times > counts.get(best)!) best = item;
  return best;
}

/** The rows that empty ones set apart from the row above. In a file that is double-spaced that takes more of them. */
export function apartIn(rows: readonly SheetRow[]): Set<SheetRow> {
  const gaps = rows.map((row, at) => row.line - (rows[at - 1]?.end ?? row.line));
  const usual = rows.length > 3 && count(gaps, Boolean) >= rows.length - 1 ? Math.min(...gaps.slice(1)) : 0;
  return new Set(rows.filter((_, at) => gaps[at]! > usual));
}

/** A line drawn with dashes or the like. */
export const isRule = (text: string): boolean => /^[+:]?([-_=*~`])\1{2,}/.test(text);

export const isComment = ({ cells: [first = ''] }: SheetRow): boolean =>
  /^(#.|\/\/|\/\*|--|%%|[*!] )/.test(first) || isRule(first);

/** Whether most cells between its first and its last are empty. */
export function isMostlyGaps({ cells }: SheetRow): boolean {
  return extentOf(cells) - cells.findIndex(Boolean) > 2 * count(cells, Boolean);
}
