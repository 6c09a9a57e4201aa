import type { Ruler } from '../fixed-width/cut.js';

/** How a record is cut into cells. */
export type Dialect = {
  delimiter: string;
  quote: string | false;
  trim: boolean;
  escape?: string;
  /** A line that is one quoted cell holds the record. */
  quotedLines?: boolean;
  /** Cuts by place, so that delimiters and quotes mean nothing. */
  ruler?: Ruler;
  /** The lines are the rows of a workbook's sheet. */
  isSheet?: boolean;
};

export interface Cells {
  cells: string[];
  /** True at the index of each cell that was quoted. Absent if none was. */
  quoted: boolean[] | undefined;
}

/** The text ends inside quotes. */
export const OPEN = 'open';
/** Something other than a delimiter follows a closing quote. */
export const MALFORMED = 'malformed';

export type Split = Cells | typeof OPEN | typeof MALFORMED;

/** To be copied. V8 would take a literal for long-lived once a sample of rows had been kept. */
const NONE: readonly never[] = [];
const CONTROLS: Record<string, string> = { b: '\b', f: '\f', n: '\n', r: '\r', t: '\t', v: '\v' };

/** Cuts a record into cells, as RFC 4180 says, except that a quote inside an unquoted cell is text. */
export function splitCells(text: string, dialect: Dialect): Split {
  const { delimiter, quote, trim, escape } = dialect;
  if (dialect.quotedLines) return splitQuotedLine(text, dialect);
  if (escape && (!quote || text.includes(escape))) return splitEscaped(text, dialect, escape);
  const cells: string[] = NONE.slice();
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
      (quoted ??= NONE.slice())[cells.length] = true;
      cells.push(doubled ? cell.split(mark + mark).join(mark) : cell);
    } else {
      const cell = text.slice(start, end);
      cells.push(trim ? trimmed(cell) : cell);
    }
    start = end + delimiter.length;
  }
  return { cells, quoted };
}

function splitQuotedLine(text: string, dialect: Dialect): Split {
  const plain = { ...dialect, quotedLines: false };
  const outer = splitCells(text, plain);
  if (typeof outer === 'string' || outer.cells.length > 1 || !outer.quoted) return outer;
  const inner = splitCells(outer.cells[0]!, plain);
  return inner === OPEN ? MALFORMED : inner;
}

/**
 * The escape character makes text of a quote, a delimiter or itself. Outside quotes it also spells control characters,
 * and with `N` no value. Without quotes that is the text format of Postgres, in which an empty cell is empty text.
 */
function splitEscaped(text: string, { delimiter, quote, trim }: Dialect, escape: string): Split {
  const cells: string[] = [];
  const quoted: boolean[] = [];
  const isEnd = (at: number): boolean => at >= text.length || text.startsWith(delimiter, at);
  const pastPadding = (at: number): number => {
    while (!isEnd(at) && text[at] === ' ') at++;
    return at;
  };
  for (let at = 0; at <= text.length; at += delimiter.length) {
    const start = trim ? pastPadding(at) : at;
    const inQuotes = text[start] === quote;
    let cell = '';
    for (at = inQuotes ? start + 1 : start; inQuotes || !isEnd(at); at++) {
      const [character, next = ''] = [text[at], text[at + 1]];
      if (character === undefined) return OPEN;
      const closes = inQuotes && character === quote;
      if (closes && next !== quote) break;
      const isLiteral =
        closes || (character === escape && (next === escape || next === quote || next === delimiter[0]));
      const spelled = isLiteral ? next : character === escape && !inQuotes ? CONTROLS[next] : undefined;
      cell += spelled ?? character;
      if (spelled) at++;
    }
    if (inQuotes && !isEnd((at = pastPadding(at + 1)))) return MALFORMED;
    const isNull = !inQuotes && text.slice(start, at) === `${escape}N`;
    if (inQuotes || (!quote && !isNull)) quoted[cells.length] = true;
    cells.push(isNull ? '' : trim && quote && !inQuotes ? cell.trim() : cell);
  }
  return { cells, quoted: quoted.length > 0 ? quoted : undefined };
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
    start = end + delimiter.length;
  }
  return cells;
}

function maySpace(code: number): boolean {
  return code <= 0x20 || code >= 0xa0;
}
