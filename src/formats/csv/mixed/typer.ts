import type { TextFile } from '../../text/text-file.js';
import { parserFor } from '../../values/index.js';
import { Columns } from '../columns.js';
import type { CsvRecord } from '../records.js';
import { Row, type Sheet } from '../row.js';
import type { MixedCsvOptions } from './options.js';

/** No column has a format before the line has a type. */
export const BY_SPELLING: Sheet['formats'] = { read: (kind, _, parse, text) => parse(parserFor({ kind }), text) };

/** Tells the type of a line, and makes its row. */
export class Typer {
  readonly types: readonly string[];
  private readonly sheets = new Map<number, Sheet>();

  constructor(
    private readonly file: TextFile,
    private readonly options: MixedCsvOptions,
    private readonly names: readonly string[] = [],
  ) {
    this.types = Object.keys(options.types);
  }

  /** Throws what `typeOf` does. */
  typeOf(record: CsvRecord): string {
    const { typeOf } = this.options;
    if (!typeOf) return record.cells[0]!;
    const width = record.cells.length;
    if (!this.sheets.has(width)) this.sheets.set(width, this.sheet(this.file.label, width, BY_SPELLING));
    return String(typeOf(new Row(this.sheets.get(width)!, record)));
  }

  /** The place of the line's type among `types`, or -1. */
  indexOf(record: CsvRecord): number {
    try {
      return record.fault ? -1 : this.types.indexOf(this.typeOf(record));
    } catch {
      return -1;
    }
  }

  sheet(label: string, width: number, formats: Sheet['formats']): Sheet {
    const { file, options } = this;
    const names = Object.freeze(Array.from({ length: width }, (_, at) => this.names[at] ?? ''));
    const columns = new Columns(label, names);
    return { file, options, columns, formats, layout: { quotesAll: false }, markersSeen: new Set() };
  }
}
