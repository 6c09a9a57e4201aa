import { BadRecord } from '../text/bad-record.js';
import { quote } from '../text/message-phrases.js';
import type { TextFile } from '../text/text-file.js';
import type { ColumnFormats } from '../values/column-formats.js';
import { explainCell } from '../values/explain.js';
import { unguarded } from '../values/formulas.js';
import { parserFor, type ValueKind, type ValueParser } from '../values/index.js';
import { isNumberCell } from '../xlsx/row-line.js';
import { trimmed } from './cells.js';
import type { Columns } from './columns.js';
import type { CsvRow } from './csv-row.js';
import type { Layout } from './layout/layout.js';
import type { CsvOptions } from './options.js';
import type { CsvRecord } from './records.js';

/** What the rows of one file share. */
export interface Sheet {
  file: Pick<TextFile, 'label' | 'note'>;
  layout: Pick<Layout, 'quotesAll' | 'isSheet'>;
  options: CsvOptions;
  columns: Columns;
  formats: Pick<ColumnFormats<unknown>, 'read'>;
  /** Null markers that have been reported. */
  markersSeen: Set<string>;
}

type Column = string | number;

/** A way to read a cell. */
interface Reading<T> {
  kind: ValueKind;
  what: string;
  parse: (parser: ValueParser, text: string) => T;
}

const INTEGER: Reading<number> = { kind: 'number', what: 'an integer', parse: (by, text) => by.integer(text) };
const BIGINT: Reading<bigint> = { kind: 'number', what: 'an integer', parse: (by, text) => by.bigint(text) };
const DECIMAL: Reading<string> = { kind: 'number', what: 'a decimal', parse: (by, text) => by.decimal(text) };
const NUMBER: Reading<number> = { kind: 'number', what: 'a number', parse: (by, text) => by.number(text) };
const BOOLEAN: Reading<boolean> = { kind: 'boolean', what: 'true or false', parse: (by, text) => by.boolean(text) };
const DATE: Reading<Date> = { kind: 'date', what: 'a date', parse: (by, text) => by.date(text) };
const DAY: Reading<string> = { kind: 'date', what: 'a date', parse: (by, text) => by.day(text) };
const TIMESTAMP: Reading<string> = { kind: 'date', what: 'a timestamp', parse: (by, text) => by.timestamp(text) };
const BYTES: Reading<Buffer> = { kind: 'bytes', what: 'bytes', parse: (by, text) => by.bytes(text) };
const TEXT: Reading<string> = { kind: 'text', what: 'text', parse: (by, text) => by.text(text) };

const STORED_NUMBERS = parserFor({ kind: 'number', decimal: '.' });

/** No number, date or boolean is spelled so. In text they may be meant: NA is Namibia. */
export const USUAL_NULLS = /^(null|none|nil|n\/?a|#n\/a|\\N|[-–—])$/i;
const GUARDED_FORMULA = /^'+[=+\-@\t\r]/;

/** Rules out nearly all cells but `="007"` and `1.2E+15` by two characters. */
function mayBeFromSpreadsheet(text: string): boolean {
  return text.charCodeAt(0) === 61 || (text.length > 4 && text.charCodeAt(text.length - 3) === 43);
}

export class Row implements CsvRow {
  readonly #sheet: Sheet;
  readonly #record: CsvRecord;

  constructor(sheet: Sheet, record: CsvRecord) {
    this.#sheet = sheet;
    this.#record = record;
  }

  get line(): number {
    return this.#record.line;
  }

  get columns(): readonly string[] {
    return this.#sheet.columns.names;
  }

  has(name: string): boolean {
    return this.#sheet.columns.has(name);
  }

  string(column: Column): string {
    return this.optionalString(column) ?? '';
  }

  optionalString(column: Column): string | null {
    const { columns, options, layout } = this.#sheet;
    const index = columns.indexOf(column);
    const text = this.#record.cells[index] ?? '';
    if (text === '') return this.#record.quoted?.[index] ? '' : null;
    if (options.nulls?.includes(text) && (layout.quotesAll || !this.#record.quoted?.[index])) return null;
    // What `csvWriter` wrote has not been through a spreadsheet.
    if (options.unescapeFormulas) return GUARDED_FORMULA.test(text) ? text.slice(1) : text;
    return mayBeFromSpreadsheet(text) ? this.#parse(index, TEXT, text) || null : text;
  }

  integer(column: Column): number {
    return this.#read(column, INTEGER, false)!;
  }

  optionalInteger(column: Column): number | null {
    return this.#read(column, INTEGER, true);
  }

  bigint(column: Column): bigint {
    return this.#read(column, BIGINT, false)!;
  }

  optionalBigint(column: Column): bigint | null {
    return this.#read(column, BIGINT, true);
  }

  decimal(column: Column): string {
    return this.#read(column, DECIMAL, false)!;
  }

  optionalDecimal(column: Column): string | null {
    return this.#read(column, DECIMAL, true);
  }

  number(column: Column): number {
    return this.#read(column, NUMBER, false)!;
  }

  optionalNumber(column: Column): number | null {
    return this.#read(column, NUMBER, true);
  }

  boolean(column: Column): boolean {
    return this.#read(column, BOOLEAN, false)!;
  }

  optionalBoolean(column: Column): boolean | null {
    return this.#read(column, BOOLEAN, true);
  }

  date(column: Column): Date {
    return this.#read(column, DATE, false)!;
  }

  optionalDate(column: Column): Date | null {
    return this.#read(column, DATE, true);
  }

  day(column: Column): string {
    return this.#read(column, DAY, false)!;
  }

  optionalDay(column: Column): string | null {
    return this.#read(column, DAY, true);
  }

  timestamp(column: Column): string {
    return this.#read(column, TIMESTAMP, false)!;
  }

  optionalTimestamp(column: Column): string | null {
    return this.#read(column, TIMESTAMP, true);
  }

  bytes(column: Column): Buffer {
    return this.#read(column, BYTES, false)!;
  }

  optionalBytes(column: Column): Buffer | null {
    return this.#read(column, BYTES, true);
  }

  #read<T>(column: Column, reading: Reading<T>, optional: boolean): T | null {
    const { columns, options } = this.#sheet;
    const index = columns.indexOf(column);
    const text = unguarded(trimmed(this.#record.cells[index] ?? ''));
    if (text === '' || options.nulls?.includes(text) || (optional && this.#isUsualNull(text))) {
      if (optional) return null;
      throw new BadRecord(`${text ? quote(text) : 'an empty cell'} is not ${reading.what}`, columns.nameOf(index));
    }
    return this.#parse(index, reading, text);
  }

  #parse<T>(index: number, reading: Reading<T>, text: string): T {
    const { columns, formats, layout } = this.#sheet;
    try {
      if (layout.isSheet && reading.kind === 'number' && isNumberCell(text, this.#record.quoted?.[index])) {
        return reading.parse(STORED_NUMBERS, text);
      }
      return formats.read(reading.kind, index, reading.parse, text);
    } catch (error) {
      throw explainCell(error, text, this.#sheet.file.label, this.line, columns.nameOf(index));
    }
  }

  #isUsualNull(text: string): boolean {
    const { options, markersSeen, file } = this.#sheet;
    if (options.nulls || text.length > 4 || !USUAL_NULLS.test(text)) return false;
    if (!markersSeen.has(text))
      file.note(`read ${quote(text)} as no value where a number, date or boolean may be empty.`);
    markersSeen.add(text);
    return true;
  }
}
