import type { Reader } from '../../jobs/reader.js';
import { Archive } from '../../places/zip/archive.js';
import type { Source } from '../../places/contract.js';
import { type CsvReaderOptions, knownOf, tableFormat } from '../csv/csv-reader.js';
import { checkTableOptions, type CommonOptions, type TableOptions } from '../csv/options.js';
import type { CsvRecord } from '../csv/records.js';
import type { Layout } from '../csv/layout/layout.js';
import type { Known } from '../sheet/frames.js';
import { fileReader } from '../text/file-reader.js';
import { quote } from '../text/message-phrases.js';
import { checkPaths, type Rule } from '../text/options.js';
import type { FileFormat } from '../text/parser-contract.js';
import type { View } from '../text/text-file.js';
import { entryOf, walk } from './part.js';
import { columnLetters, rowOf } from './row-line.js';
import { SheetRows } from './sheet-rows.js';
import { workbookOf } from './workbook.js';

type SheetChoice = string | number | undefined;

/** How to read a sheet, and what to make of each row: an object of texts by header name, unless said here. */
export interface XlsxReaderOptions<Item = Record<string, string>>
  extends CommonOptions, Pick<CsvReaderOptions<Item>, 'map' | 'schema' | 'columns'> {
  /** Its name, or its place among the visible sheets, counted from 1. The first visible one by default. */
  sheet?: string | number;
}

export const SHEET_RULE: Rule = [
  (value: unknown): boolean =>
    typeof value === 'string' ? value !== '' : Number.isInteger(value) && Number(value) > 0,
  'a name, or a place counted from 1',
];

export function checkXlsxOptions(owner: string, options: object): void {
  checkTableOptions(owner, options, ['map', 'schema', 'columns'], { sheet: SHEET_RULE });
}

/** The options under which the finder of layouts has only the header and the foot to find. */
export function asTable<Options extends CommonOptions>(options: Options): Options & TableOptions {
  const dialect = {
    delimiter: ',',
    quote: '"',
    escape: false,
    quotedLines: false,
    rowNames: false,
    shortRows: false,
  } as const;
  return { ...options, formulas: options.formulas ?? 'text', ...dialect, isSheet: true };
}

/** The workbook behind each view of it. */
const viewed = new WeakMap<Source, Source>();

export function sheetView(sheet: SheetChoice): View {
  return (source, label) => {
    async function* derive(reach: (share: number) => void): AsyncGenerator<Buffer, undefined> {
      const book = await workbookOf(source, label, sheet);
      const rows = new SheetRows(label, book);
      const archive = await Archive.open(source);
      try {
        // A first pass, so that no row is loaded from a sheet whose checksum is wrong.
        if (!book.isSound)
          for await (const block of archive.content(entryOf(archive, label, book.sheet.part))) void block;
        book.isSound = true;
        for await (const share of walk(archive, label, book.sheet.part, rows)) {
          reach(share);
          const lines = rows.take();
          if (lines.length > 0) yield lines;
        }
        const rest = rows.take(true);
        if (rest.length > 0) yield rest;
      } finally {
        await archive.close();
      }
    }
    const view = { ...source, stamp: `${source.stamp} sheet ${JSON.stringify(sheet)}`, derive };
    viewed.set(view, source);
    return view;
  };
}

/** As `xlsxReader`, with options that have been checked, for rows that are meant for the `known` columns. */
export function xlsxReaderFor<Item>(
  paths: readonly string[],
  { sheet, ...options }: XlsxReaderOptions<Item>,
  known: Known | undefined,
): Reader<Item> {
  const table = tableFormat<Item>(asTable(options), known);
  const format: FileFormat<CsvRecord, Item> = {
    kind: 'xlsxReader',
    encoding: 'utf-8',
    view: sheetView(sheet),
    async open(file, lines, saved, margins) {
      const book = await workbookOf(viewed.get(file.source)!, file.label, sheet);
      if (sheet === undefined && book.others.length > 0) {
        const others = book.others.map((name) => quote(name)).join(', ');
        file.note(`read the sheet ${quote(book.sheet.name)}. For another, set \`sheet\`: ${others}.`);
      }
      const parser = await table.open(file, lines, saved, margins);
      const { columns } = (parser.state() as { layout: Layout }).layout;
      return {
        ...parser,
        header:
          parser.header &&
          parser.header
            .split('\n')
            .map((line) => rowOf(line).text)
            .join('\n'),
        place(row, column) {
          const index = typeof column === 'string' ? columns.indexOf(column) : (column ?? -1);
          const where = `row ${row}${index < 0 ? '' : `, cell ${columnLetters(index)}${row}`}`;
          return `${file.label} sheet ${quote(book.sheet.name)}, ${where}${typeof column === 'string' ? `, column ${quote(column)}` : ''}`;
        },
        finish() {
          parser.finish();
          if (!book.merged) return;
          const { count, first } = book.merged;
          const which = count > 1 ? `${count} merged ranges, such as` : 'the merged range';
          file.note(`has ${which} ${quote(first)}. Only the first cell of a range has its value.`);
        },
      };
    },
  };
  return fileReader(paths, format);
}

/**
 * Reads a sheet of an Excel workbook, with the rows and the layout finder of `csvReader`. Numbers arrive as they are
 * stored, dates as ISO text with no zone, and formulas as their stored results. A row with an error cell is a bad record.
 */
export function xlsxReader<Item = Record<string, string>>(
  path: string | readonly string[],
  options: XlsxReaderOptions<Item> = {},
): Reader<Item> {
  const paths = checkPaths('xlsxReader', path);
  checkXlsxOptions('xlsxReader', options);
  return xlsxReaderFor(paths, options, options.schema && knownOf(options.schema));
}
