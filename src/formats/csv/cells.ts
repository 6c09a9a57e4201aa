/** How a record is cut into cells. */
export type Dialect = { delimiter: string; quote: string | false; trim: boolean };

export interface Cells {
  cells: string[];
  /** True at the index of each cell that was quoted. Absent if none was. */
  quoted: boolean[] | undefined;
}

/** The text ends inside quotes. */
export const OPEN = 'open';
/** Something other than a delimiter follows a closing quote. */
export const MALFORMED = 'malformed';

/** Cuts a record into cells, as RFC 4180 says, except that a quote inside an unquoted cell is text. */
export function splitCells(text: string, { delimiter, quote, trim }: Dialect): Cells | typeof OPEN | typeof MALFORMED {
  const cells: string[] = [];
  const { length } = text;
  let quoted: boolean[] | undefined;
  let opening = quote ? text.indexOf(quote) : -1;
  for (let start = 0; start <= length;) {
    let end = text.indexOf(delimiter, start);
    if (end < 0) end = length;
    if (opening >= 0 && opening < start) opening = text.indexOf(quote as string, start);
    if (opening === start || (trim && opening >= 0 && opening < end && text.slice(start, opening).trim() === '')) {
      const mark = quote as string;
      let closing = text.indexOf(mark, opening + 1);
      let doubled = false;
      for (; closing >= 0 && text[closing + 1] === mark; doubled = true) closing = text.indexOf(mark, closing + 2);
      if (closing < 0) return OPEN;
      if (end <= closing) end = text.indexOf(delimiter, closing + 1);
      if (end < 0) end = length;
      if (end > closing + 1 && text.slice(closing + 1, end).trim() !== '') return MALFORMED;
      const cell = text.slice(opening + 1, closing);
      (quoted ??= [])[cells.length] = true;
      cells.push(doubled ? cell.split(mark + mark).join(mark) : cell);
    } else {
      const cell = text.slice(start, end);
      cells.push(trim ? trimmed(cell) : cell);
    }
    start = end + 1;
  }
  return { cells, quoted };
}

/** As `trim`, which costs several times as much for the usual cell that has no padding. */
export function trimmed(cell: string): string {
  const padded = cell !== '' && (maySpace(cell.charCodeAt(0)) || maySpace(cell.charCodeAt(cell.length - 1)));
  return padded ? cell.trim() : cell;
}

/** As `splitCells`, and faster, for the usual line: one with no quote and as many cells as `blank`. Else undefined. */
export function splitPlain(
  text: string,
  { delimiter, quote, trim }: Dialect,
  blank: readonly string[],
): string[] | undefined {
  if (quote && text.includes(quote)) return undefined;
  // A copy, which V8 never allocates as long-lived.
  const cells = blank.slice();
  const count = cells.length;
  let start = 0;
  for (let index = 0; index < count; index++) {
    let end = text.indexOf(delimiter, start);
    if (end < 0 !== (index === count - 1)) return undefined;
    if (end < 0) end = text.length;
    const cell = text.slice(start, end);
    const padded = trim && end > start && (maySpace(text.charCodeAt(start)) || maySpace(text.charCodeAt(end - 1)));
    cells[index] = padded ? cell.trim() : cell;
    start = end + 1;
  }
  return cells;
}

function maySpace(code: number): boolean {
  return code <= 0x20 || code >= 0xa0;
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

/** Whether a cell looks like a number, an amount or a date, and so unlike a column's name. */
export function looksLikeValue(cell: string): boolean {
  return /^[-+−(\p{Sc}\s]*[.,]?\d[\d\s.,:/'’TZ+-]*[%)\p{Sc}]?$/u.test(cell);
}
