import { DataSourceError } from '../../jobs/errors.js';
import { lineRange, quote } from '../text/message-phrases.js';
import type { TextFile } from '../text/text-file.js';
import { extentOf, filledOf, looksLikeValue, type Dialect } from './cells.js';
import { looksLikeNames, looseName } from './header.js';
import type { CsvOptions } from './options.js';
import { bestReading, type Reading } from './delimiter-trials.js';
import { MAX_COLUMNS, widthOf, type CsvRecord, type Width } from './records.js';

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

const DELIMITER_NAMES: Record<string, string> = { '\t': 'tabs', ';': 'semicolons', '|': 'pipes' };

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
    const reading = await bestReading(lines, options.delimiter ?? declared, options);
    const layout = layoutOf(file, reading, options, declared ? 2 : 1);
    report(file, reading, layout, options);
    return layout;
  });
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
