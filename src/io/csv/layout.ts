import { DataSourceError } from '../../jobs/errors.js';
import type { Lines } from '../files/input/lines.js';
import { lineRange, quote } from '../files/input/messages.js';
import type { TextFile } from '../files/input/text-file.js';
import { extentOf, filledOf, looksLikeValue, type Dialect } from './cells.js';
import { guessHeader, looksLikeNames, looseName } from './header.js';
import type { CsvOptions } from './options.js';
import { fitsWidth, MAX_COLUMNS, RecordFinder, type CsvRecord, type Width } from './records.js';

/** Stored in cursors: how a file is laid out. */
export type Layout = Dialect & {
  /** Empty for a column that has no name. */
  columns: string[];
  width: Width;
  /** The header as it was read. */
  header?: string;
  /** The first line that may hold a record. */
  firstLine: number;
  /** The writer quotes every cell, so quotes tell nothing about a cell. */
  quotesAll: boolean;
  /** No value in the first column has a space, so a line of words is not a record that was cut short. */
  codesFirst: boolean;
};

// A file that splits as well at commas as at one of the others has commas in its values.
const DELIMITERS = ['\t', ';', '|', ','];
const DELIMITER_NAMES: Record<string, string> = { '\t': 'tabs', ';': 'semicolons', '|': 'pipes' };
const SAMPLE_RECORDS = 200;
const SAMPLE_BYTES = 1024 * 1024;

interface Reading {
  dialect: Dialect;
  titles: CsvRecord[];
  /** The header, or the first record of a file that has none, and what follows. */
  table: CsvRecord[];
  score: number;
}

/** Works out a file's layout from its first records, as far as the options leave it open, and reports the guesses. */
export function detectLayout(file: TextFile, options: CsvOptions): Promise<Layout> {
  return file.scan(async (lines) => {
    await lines.fill();
    const declared = lines.exhausted ? undefined : /^"?sep=(.)"?[,;\t]*\s*$/i.exec(lines.text(1))?.[1];
    if (declared) await lines.skipTo(2);
    if (typeof options.header === 'number') await lines.skipTo(options.header);
    while (!lines.exhausted && !(options.columns && options.keepEmptyRows) && lines.text(lines.next).trim() === '') {
      await lines.skipTo(lines.next + 1);
    }
    const given = options.delimiter ?? declared;
    const readings: Reading[] = [];
    for (const delimiter of given ? [given] : DELIMITERS) readings.push(await readAs(lines, delimiter, options));
    const best = readings.reduce((a, b) => (isBetter(b, a) ? b : a));
    const reading = best.score > 0 || given ? best : singleColumn(readings);
    const layout = layoutOf(file, reading, options, declared ? 2 : 1);
    report(file, reading, layout, options);
    return layout;
  });
}

async function readAs(lines: Lines, delimiter: string, options: CsvOptions): Promise<Reading> {
  const start = lines.next;
  const apostrophes = !lines.exhausted && /^'[^'"]*'([,;|\t]'[^'"]*')+$/.test(lines.text(start));
  const dialect = { delimiter, quote: options.quote ?? (apostrophes ? "'" : '"'), trim: options.trim ?? true };
  const finder = new RecordFinder(lines, { ...dialect, trim: true });
  const records: CsvRecord[] = [];
  for (let line = start; records.length < SAMPLE_RECORDS;) {
    if (records.length > 2 && lines.offset(line) - lines.offset(start) > SAMPLE_BYTES) break;
    const record = finder.at(line);
    if (!record && lines.complete) break;
    if (!record) await lines.fill();
    else if (extentOf(record.cells) > 0) records.push(record);
    line = record?.end ?? line;
  }
  const guessed = options.header === undefined && !options.columns;
  const { index, sure } = guessed ? guessHeader(records, delimiter) : { index: 0, sure: true };
  const table = records.slice(index);
  const first = table[0]?.cells ?? [];
  const width = { min: extentOf(first), max: first.length };
  const fitting = table.filter(({ cells }) => cells.length > 1 && fitsWidth(cells, width)).length;
  const unlikely = !sure || (options.columns && !fitsWidth(first, widthOf(options.columns)));
  const score = first.length > 1 ? (fitting / table.length) * (unlikely ? 0.4 : 1) : 0;
  return { dialect, titles: records.slice(0, index), table, score: options.columns?.length === 1 ? 0 : score };
}

function isBetter(a: Reading, b: Reading): boolean {
  const width = ({ table }: Reading): number => table[0]?.cells.length ?? 0;
  // Where both split the same header, a bad row or two must not outweigh the number of columns.
  if (a.score > 0 && b.score > 0 && a.titles.length === b.titles.length && Math.abs(a.score - b.score) < 0.2) {
    return (width(a) - width(b) || a.score - b.score) > 0;
  }
  return (a.score - b.score || b.titles.length - a.titles.length) > 0;
}

/** Spreadsheets that separate by semicolons leave `1,5` unquoted, also when there is nothing to separate. */
function singleColumn(readings: Reading[]): Reading {
  const by = (delimiter: string): Reading => readings[DELIMITERS.indexOf(delimiter)]!;
  const split = by(',').table.filter(({ cells, fault }) => cells.length > 1 || fault);
  const decimals = split.length > 0 && split.every(({ text }) => /^-?[\d.]+,\d+$/.test(text.trim()));
  return by(decimals ? ';' : ',');
}

function widthOf(columns: readonly string[]): Width {
  return { min: extentOf(columns) || columns.length, max: columns.length };
}

function layoutOf(file: TextFile, { dialect, table }: Reading, options: CsvOptions, top: number): Layout {
  const { label } = file;
  const { header: wanted, columns: names } = options;
  const [first, ...rest] = table;
  if (typeof wanted === 'number' && first?.line !== wanted) {
    throw new DataSourceError(`${label} has nothing on line ${wanted}, which the \`header\` option names.`);
  }
  if (!first) throw new DataSourceError(`${label} is empty. Check that it was written or fetched in full.`);
  if (first.cells.length > MAX_COLUMNS) {
    throw new DataSourceError(
      `${label} line ${first.line} has ${first.cells.length} columns, and the limit is ${MAX_COLUMNS}. ` +
        'Check that the file has a record on each line.',
    );
  }
  const repeatsNames = names?.every((name, i) => looseName(name) === looseName(first.cells[i] ?? ''));
  const headed = wanted === undefined ? (repeatsNames ?? true) : wanted !== false;
  if (headed && first.fault) throw new DataSourceError(`${label} line ${first.line}, the header, ${first.fault}.`);
  if (headed && /^\s*(\{\s*("[^"]*"\s*:|$)|\[\s*(\{|$))/.test(first.text)) {
    throw new DataSourceError(`${label} is JSON, not CSV. JSON Lines can be read with jsonlReader.`);
  }
  const rows = headed ? rest : table;
  // A delimiter at the end of every line makes no column.
  const used = rows.reduce((most, { cells }) => Math.max(most, extentOf(cells)), extentOf(first.cells));
  const found = headed ? first.cells.slice(0, used) : first.cells.map(() => '');
  if (names && headed && names.length !== found.length) {
    throw new DataSourceError(
      `${label} has ${found.length} columns, but the \`columns\` option (--columns) names ${names.length}.`,
    );
  }
  const columns = names ? [...names] : found;
  const isQuoted = ({ cells, quoted }: CsvRecord): boolean => cells.every((_, i) => quoted?.[i]);
  return {
    ...dialect,
    columns,
    width: widthOf(columns),
    header: headed ? first.text : undefined,
    firstLine: headed ? first.end : top,
    quotesAll: headed && isQuoted(first) && first.cells.some((name) => /^\w+$/.test(name)) && rest.every(isQuoted),
    codesFirst: rows.every(({ cells }) => filledOf(cells).length < 2 || !/\p{L}\s+\S/u.test(cells[0]!)),
  };
}

function report(file: TextFile, { table, titles }: Reading, layout: Layout, options: CsvOptions): void {
  const first = table[0]!;
  const name = DELIMITER_NAMES[layout.delimiter];
  if (name && !options.delimiter && layout.columns.length > 1) file.note(`cells are separated by ${name}.`);
  if (layout.quote === "'" && !options.quote) file.note('cells are quoted with apostrophes.');
  if (layout.header === undefined) return;
  if (first.line > 1) {
    const title = titles[0] ? ` (${quote(titles[0].text)}). If that is wrong, set the \`header\` option` : '';
    file.note(`passed over ${lineRange(1, first.line - 1)} above the header${title}.`);
  }
  if (options.header === undefined && !options.columns && !looksLikeNames(first) && first.cells.some(looksLikeValue)) {
    file.note(
      `took line ${first.line} (${quote(first.text)}) as the header, though it looks like a record. ` +
        'If there is no header, name the columns with the `columns` option (--columns).',
    );
  }
}
