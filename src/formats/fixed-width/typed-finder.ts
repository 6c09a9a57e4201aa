import { Columns } from '../csv/columns.js';
import type { CsvRow } from '../csv/csv-row.js';
import type { TableOptions } from '../csv/options.js';
import { BY_SPELLING } from '../csv/mixed/typer.js';
import { type CsvRecord, RecordFinder } from '../csv/records.js';
import { Row, type Sheet } from '../csv/row.js';
import type { Lines } from '../text/lines.js';
import { quote } from '../text/message-phrases.js';
import type { TextFile } from '../text/text-file.js';

/** A type of line, with the options that cut it and name its fields. */
export type LineType = { name: string; table: TableOptions };

export function sheetOf(file: TextFile, { name, table }: LineType, formats: Sheet['formats']): Sheet {
  const names = table.columns ?? table.ruler!.widths.map(() => '');
  const columns = new Columns(`A line of type ${quote(name)} in ${file.label}`, Object.freeze([...names]));
  return { file, options: table, columns, formats, layout: { quotesAll: false }, markersSeen: new Set() };
}

/** A line's type is the first under whose fields it says that it is of that type. */
export class TypedFinder {
  private readonly finders: RecordFinder[];
  private readonly sheets: Sheet[];
  private last: { record: CsvRecord; type: number } | undefined;

  constructor(
    file: TextFile,
    lines: Lines,
    private readonly types: readonly LineType[],
    private readonly typeOf: (row: CsvRow) => string = (row) => row.string(0).trim(),
  ) {
    this.finders = types.map(
      ({ table: { ruler, trim = true } }) => new RecordFinder(lines, { delimiter: '\t', quote: false, trim, ruler }),
    );
    this.sheets = types.map((type) => sheetOf(file, type, BY_SPELLING));
  }

  at(line: number): CsvRecord | undefined {
    for (const [type, finder] of this.finders.entries()) {
      const record = finder.at(line);
      if (!record) return undefined;
      this.last = { record, type: this.says(record, type) ? type : -1 };
      if (this.last.type >= 0) break;
    }
    return this.last!.record;
  }

  broken(line: number): CsvRecord {
    return this.finders[0]!.broken(line);
  }

  /** The type of the record that was found last, or -1. */
  indexOf(record: CsvRecord): number {
    return record === this.last?.record ? this.last.type : -1;
  }

  private says(record: CsvRecord, type: number): boolean {
    try {
      return String(this.typeOf(new Row(this.sheets[type]!, record))) === this.types[type]!.name;
    } catch {
      // Under another type's fields, the one that `typeOf` reads may be missing or hold anything.
      return false;
    }
  }
}
