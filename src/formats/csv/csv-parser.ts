import type { Json } from '../../jobs/json.js';
import type { Known } from '../sheet/frames.js';
import { BadRecord } from '../text/bad-record.js';
import type { FileParser } from '../text/parser-contract.js';
import type { Lines } from '../text/lines.js';
import type { Margins } from '../text/margins.js';
import { cannotResume } from '../text/message-phrases.js';
import { describePassed } from '../text/passed-lines.js';
import type { TextFile } from '../text/text-file.js';
import { ColumnFormats, type SavedFormats } from '../values/column-formats.js';
import { Columns } from './columns.js';
import type { CsvRow } from './csv-row.js';
import { Footer } from './footer.js';
import { detectLayout } from './layout/detect.js';
import { headerLine, type Layout } from './layout/layout.js';
import type { CsvOptions, TableOptions } from './options.js';
import type { CsvRecord } from './records.js';
import { Row, type Sheet } from './row.js';
import { csvSample } from './sample.js';
import { newAccount, Table, type Account } from './table.js';

/** Stored in cursors. `options` are those that the layout was worked out under. */
type State = { options: string; layout: Layout; formats: SavedFormats } & Partial<Account>;

export type Converter<Item> = (row: CsvRow) => Item | Promise<Item>;

/** Reads one CSV file from `lines.next` on, by the guesses in `saved` if there are any. */
export async function openCsv<Item>(
  file: TextFile,
  lines: Lines,
  saved: Json | undefined,
  options: CsvOptions,
  converterFor: (columns: Columns) => Converter<Item>,
  known?: Known,
  margins?: Margins,
): Promise<FileParser<CsvRecord, Item>> {
  const state = structuredClone(saved) as State | undefined;
  if (state && !state.layout) throw cannotResume(`The first part of ${file.label} was read with \`types\`.`);
  const layout = await layoutFor(file, state, options, known);
  if (state && (layout.delimiter !== state.layout.delimiter || layout.firstLine !== state.layout.firstLine)) {
    throw cannotResume(`The header or the delimiter of ${file.label}, or an option for them, has changed.`);
  }

  const columns = new Columns(file.label, Object.freeze([...layout.columns]));
  const converter = converterFor(columns);
  const answers = new Map<number, boolean>();
  const tableOf = (from: Lines): Table => new Table(from, layout, options, new Footer(file, layout, options, answers));
  const formats = await ColumnFormats.open(csvSample(file, layout, options, columns, tableOf), state?.formats);
  const sheet: Sheet = { file, layout, options, columns, formats, markersSeen: new Set() };
  const { empty, headers, orders } = { ...newAccount(), ...state };
  const footer = new Footer(file, layout, options, answers);
  const table = new Table(lines, layout, options, footer, { empty, headers, orders }, margins);
  const make = (record: CsvRecord): Item | Promise<Item> => converter(new Row(sheet, record));

  return {
    header: layout.header,
    next: (until) => table.next(until),
    fill: () => table.fill(),
    convert(record) {
      if (record.fault) throw new BadRecord(record.fault);
      return formats.convert(record, make);
    },
    finish() {
      footer.report(lines.end - 1);
      if (empty.count > 0) file.note(`passed over ${describePassed(empty)} as empty.`);
      if (headers.count > 0) file.note(`passed over ${describePassed(headers)} as a repeated header.`);
      if (orders[0]) file.note(`followed the header on line ${orders[0][0]}, which has the columns in another order.`);
    },
    state(fresh): State {
      const counted = fresh ? {} : { empty, headers };
      return structuredClone({ options: layoutOptions(options), layout, formats: formats.saved, orders, ...counted });
    },
  };
}

/** The layout in `saved`, while the header and the options for it stand. Otherwise it is worked out anew. */
export async function layoutFor(
  file: TextFile,
  saved: Json | undefined,
  options: CsvOptions,
  known?: Known,
): Promise<Layout> {
  const state = saved as State | undefined;
  if (state?.options === layoutOptions(options) && (await headerStands(file, state.layout))) return state.layout;
  return detectLayout(file, options, known);
}

/** Those of 0.1.0 come first, so that its cursors spell the same options alike. */
function layoutOptions(options: TableOptions): string {
  const { delimiter, quote, trim, header, columns: names } = options;
  const { escape, quotedLines, headerRows, skipLines, rowNames, shortRows } = options;
  const later = { escape, quotedLines, headerRows, skipLines, rowNames, shortRows, ruler: options.ruler };
  return JSON.stringify({ delimiter, quote, trim, header, names, ...later });
}

/** A header may have been corrected since the file was split, and no partition's checksum need cover it. */
function headerStands(file: TextFile, layout: Layout): Promise<boolean> {
  const { header, firstLine } = layout;
  return file.scan(async (lines) => {
    if (header === undefined) return true;
    const line = headerLine(layout);
    await lines.skipTo(line);
    while (lines.end < firstLine && !lines.complete) await lines.fill();
    return lines.end >= firstLine && lines.join(line, firstLine) === header;
  });
}
