import { extentOf, filledOf, looksLikeValue } from './cells.js';
import type { CsvRecord } from './records.js';

/** Which of a file's first records is its header. */
export interface HeaderGuess {
  index: number;
  /** False if only its shape speaks for passing over the lines above. */
  sure: boolean;
}

const MAX_TITLES = 50;
const PERIOD = /^(19|20)\d\d([-/]\d\d){0,2}$/;

/** A header's name without what people vary: case, spacing, underscores and hyphens. */
export function looseName(name: string): string {
  const plain = name.normalize('NFKC').toLowerCase();
  return plain.replace(/[\s_\p{Cf}]|(?<=\p{L})-(?=\p{L})/gu, '') || plain;
}

/** The number of cells that most records have; of equally common ones, the first. Records of one cell do not count. */
function commonWidth(records: readonly CsvRecord[]): number {
  const counts = new Map<number, number>();
  for (const { cells } of records) if (cells.length > 1) counts.set(cells.length, (counts.get(cells.length) ?? 0) + 1);
  return [...counts].reduce((best, entry) => (entry[1] > best[1] ? entry : best), [1, 0])[0];
}

/**
 * Finds the header among records that are not empty. The first one is the header unless it is too narrow for the table
 * or reads as a sentence, and a later one both spans the table and looks like names: a guess may never cost a record.
 */
export function guessHeader(records: readonly CsvRecord[], delimiter: string): HeaderGuess {
  const first = { index: 0, sure: true };
  const width = commonWidth(records);
  const rows = records.filter(({ cells }) => cells.length === width);
  const extent = rows.reduce((most, { cells }) => Math.max(most, extentOf(cells)), 0);
  const isSpaced = ({ text }: CsvRecord): boolean => text.includes(`${delimiter} `) && !/\S {2}/.test(text);
  const spaced = rows.filter(isSpaced).length * 2 > rows.length;

  const spans = (record: CsvRecord, i: number): boolean => {
    const { cells, text, quoted } = record;
    const below = records[i + 1];
    const remark = /^(#|\/\/) ?\p{L}/u.test(text) || (!spaced && !quoted && isSpaced(record));
    if (remark && below && below.line > record.end && namesValues(records, i + 1)) return false;
    if (extentOf(cells) >= extent) return extent > 1 || cells.length === width;
    const filled = filledOf(cells).length;
    if (cells.length < width || filled < 2) return false;
    return filled * 2 > extent || !records.slice(i + 1, i + MAX_TITLES).some((_, k) => isFullHeader(i + 1 + k));
  };
  const isFullHeader = (i: number): boolean => extentOf(records[i]!.cells) >= extent && namesValues(records, i);

  const index = width === 1 ? loneHeader(records) : records.slice(0, MAX_TITLES).findIndex(spans);
  if (index <= 0 || !looksLikeNames(records[index]!)) return first;

  const header = records[index]!;
  const titles = records.slice(0, index);
  // A line that cannot be split may be the header, damaged.
  if (titles.some(({ fault, text }) => fault && text.split(delimiter).length >= width)) return first;
  const below = records.slice(index + 1);
  const setApart = header.line > titles.at(-1)!.end;
  // Lines of one cell may be the table itself, with a delimiter in some of its values.
  const lone = below.filter(({ cells }) => cells.length === 1).length;
  if (width > 1 && !setApart && lone > 3 && lone * 2 > below.length) return first;
  if (titles.some(couldBeHeader) && (below.length < 2 || !namesValues(records, index))) return first;
  if (setApart || namesValues(records, index)) return { index, sure: true };

  const isTitle = ({ cells }: CsvRecord): boolean =>
    filledOf(cells).length === 1 && (cells.length === 1 || /\S\s+\S/.test(filledOf(cells)[0]!));
  const likely = titles.every(isTitle) && !isSpaced(header) && (lone < below.length || titles[0]!.text.includes(' '));
  return likely ? { index, sure: false } : first;
}

/** In a file of one column, titles are remarks or stand apart, above a name that is unlike the values under it. */
function loneHeader(records: readonly CsvRecord[]): number {
  const isCode = ({ text }: CsvRecord): boolean => /[\d@]/.test(text);
  const index = records.findIndex(({ text }) => !/\s|^```/.test(text.trim()));
  const below = records.slice(index + 1, index + 21);
  if (index < 1 || index > 10 || isCode(records[index]!) || below.length === 0 || !below.every(isCode)) return 0;
  const remarks = records.slice(0, index).every(({ text }) => /^(# |```)/.test(text));
  return remarks || records[index]!.line > records[index - 1]!.end ? index : 0;
}

/** Whether a line has the look of a header of several columns, rather than of a sentence with commas. */
export function couldBeHeader(record: CsvRecord): boolean {
  const { cells, text } = record;
  return cells.length > 1 && !cells.includes('') && !/[,;:] |^#/.test(text) && looksLikeNames(record);
}

/** Names are distinct, and are no numbers, except for years and months. */
export function looksLikeNames({ cells, fault }: CsvRecord): boolean {
  const names = filledOf(cells);
  const values = names.filter(looksLikeValue);
  if (fault || new Set(names).size * 2 <= names.length) return false;
  return values.every((value) => PERIOD.test(value));
}

/** Whether a record looks like names, and one of them heads a column of numbers or dates. */
function namesValues(records: readonly CsvRecord[], index: number): boolean {
  const header = records[index]!;
  const below = records.slice(index + 1, index + 21);
  return (
    looksLikeNames(header) &&
    header.cells.some((name, column) => {
      const cells = filledOf(below.map((record) => record.cells[column] ?? ''));
      const values = cells.filter((cell) => looksLikeValue(cell) && !(PERIOD.test(name) && PERIOD.test(cell)));
      return name !== '' && values.length * 2 > cells.length;
    })
  );
}
