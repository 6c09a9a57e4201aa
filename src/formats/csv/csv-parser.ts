import type { Json } from '../../jobs/json.js';
import { BadRecord } from '../text/bad-record.js';
import type { FileParser } from '../text/parser-contract.js';
import type { Lines } from '../text/lines.js';
import { cannotResume } from '../text/message-phrases.js';
import { describePassed, type Passed } from '../text/passed-lines.js';
import type { TextFile } from '../text/text-file.js';
import { ColumnFormats, type SavedFormats } from '../values/column-formats.js';
import { Columns } from './columns.js';
import type { CsvRow } from './csv-row.js';
import { detectLayout, type Layout } from './layout.js';
import type { CsvOptions } from './options.js';
import type { CsvRecord } from './records.js';
import { Row, type Sheet } from './row.js';
import { csvSample } from './sample.js';
import { Table } from './table.js';

/** Stored in cursors. `options` are those that the layout was worked out under. */
type State = { options: string; layout: Layout; formats: SavedFormats; empty?: Passed; headers?: Passed };

export type Converter<Item> = (row: CsvRow) => Item | Promise<Item>;

/** Reads one CSV file from `lines.next` on, by the guesses in `saved` if there are any. */
export async function openCsv<Item>(
  file: TextFile,
  lines: Lines,
  saved: Json | undefined,
  options: CsvOptions,
  converterFor: (columns: Columns) => Converter<Item>,
): Promise<FileParser<CsvRecord, Item>> {
  const state = structuredClone(saved) as State | undefined;
  const { delimiter, quote, trim, header, columns: names } = options;
  const given = JSON.stringify({ delimiter, quote, trim, header, names });
  const kept = state?.options === given && (await headerStands(file, state.layout));
  const layout = kept ? state.layout : await detectLayout(file, options);
  if (state && (layout.delimiter !== state.layout.delimiter || layout.firstLine !== state.layout.firstLine)) {
    throw cannotResume(`The header or the delimiter of ${file.label}, or an option for them, has changed.`);
  }

  const columns = new Columns(file.label, Object.freeze([...layout.columns]));
  const converter = converterFor(columns);
  const formats = await ColumnFormats.open(csvSample(file, layout, options, columns), state?.formats);
  const sheet: Sheet = { file, layout, options, columns, formats, markersSeen: new Set() };
  const table = new Table(lines, layout, options, (text) => file.note(text), state?.empty, state?.headers);
  const make = (record: CsvRecord): Item | Promise<Item> => converter(new Row(sheet, record));

  return {
    header: layout.header,
    next: (until) => table.next(until),
    convert(record) {
      if (record.fault) throw new BadRecord(record.fault);
      return formats.convert(record, make);
    },
    finish() {
      if (table.empty.count > 0) file.note(`passed over ${describePassed(table.empty)} as empty.`);
      if (table.headers.count > 0) file.note(`passed over ${describePassed(table.headers)} as a repeated header.`);
    },
    state(fresh): State {
      const counted = fresh ? {} : { empty: table.empty, headers: table.headers };
      return structuredClone({ options: given, layout, formats: formats.saved, ...counted });
    },
  };
}

/** A header may have been corrected since the file was split, and no partition's checksum need cover it. */
function headerStands(file: TextFile, { header, firstLine }: Layout): Promise<boolean> {
  return file.scan(async (lines) => {
    if (header === undefined) return true;
    const line = firstLine - header.split(/\r\n|\r|\n/).length;
    await lines.skipTo(line);
    while (lines.end < firstLine && !lines.complete) await lines.fill();
    return lines.end >= firstLine && lines.join(line, firstLine) === header;
  });
}
