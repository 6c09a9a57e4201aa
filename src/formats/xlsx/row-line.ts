// A sheet is read as CSV with each row on one line, so that its layout, values, resuming and rejects are those of CSV.
// Text that looks like a number is quoted, and a number is not. Characters that Unicode keeps for a program's own use
// stand for line ends in a cell, and set off what is wrong with the row.

const [LF, CR, FAULT] = ['\ufdd0', '\ufdd1', '\ufdd2'];
const PLAIN_NUMBER = /^-?\d+(?:\.\d+)?$/;
const NEEDS_QUOTES = /[",\r\n]|^\s*-?\d+(?:\.\d+)?\s*$/;

export const RESERVED = /[\ufdd0-\ufdd2\p{Surrogate}]/gu;

export function textCell(text: string): string {
  if (!NEEDS_QUOTES.test(text)) return text;
  return `"${text.replaceAll('"', '""').replaceAll('\n', LF).replaceAll('\r', CR)}"`;
}

export const rowLine = (cells: readonly string[], fault: string | undefined): string =>
  `${cells.join(',')}${fault === undefined ? '' : FAULT + fault}\n`;

/** The row as true CSV, and what is wrong with it. */
export function rowOf(line: string): { text: string; fault?: string | undefined } {
  if (!/[\ufdd0-\ufdd2]/.test(line)) return { text: line };
  const [text, fault] = line.split(FAULT);
  return { text: text!.replaceAll(LF, '\n').replaceAll(CR, '\r'), fault };
}

/** Whether the sheet has a number here, whose spelling is then beyond doubt. */
export const isNumberCell = (cell: string, isQuoted: boolean | undefined): boolean =>
  !isQuoted && PLAIN_NUMBER.test(cell);

/** `A`, `Z`, `AA`, by an index from 0. */
export const columnLetters = (index: number): string =>
  (index < 26 ? '' : columnLetters(Math.floor(index / 26) - 1)) + String.fromCharCode(65 + (index % 26));
