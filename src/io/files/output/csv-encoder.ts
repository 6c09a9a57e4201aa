import { RecordError } from '../../../jobs/errors.js';
import { exactJson, unwritable } from './exact-json.js';
import type { Encoder } from './file-writer.js';

export interface CsvSettings {
  delimiter: string;
  header: boolean | readonly string[];
  columns: readonly string[] | undefined;
  bom: boolean;
  escapeFormulas: boolean;
  lineEnd: string;
}

/** Text that is already escaped gets another apostrophe, so that taking one away always gives the text back. */
const FORMULA = /^'*[-=+@\t\r]/;
const NEGATIVE_NUMBER = /^-\d+(?:\.\d+)?(?:[eE][-+]?\d+)?$/;
/** What a reader would trim, take for NULL, take for a separator when it guesses one, or take for a marker. */
const MISREADABLE = /^$|^\s|\s$|[",;|\t\r\n]|^sep=|^\\\.$/i;
const UNWRITABLE = /[\0\p{Surrogate}]/u;

export class CsvEncoder implements Encoder {
  readonly preamble: string;
  columns: string[] | undefined;
  private known: Set<string> | undefined;
  /** Lets most text through on one test. */
  private readonly special: RegExp;

  constructor(
    private readonly settings: CsvSettings,
    columns: string[] | undefined,
  ) {
    const delimiter = `\\u${settings.delimiter.charCodeAt(0).toString(16).padStart(4, '0')}`;
    this.special = new RegExp(String.raw`^(?:$|[-=+@'\\\s]|[sS][eE][pP]=)|[",;|\t\r\n\0\ud800-\udfff${delimiter}]`);
    this.columns = columns ?? settings.columns?.slice();
    this.preamble = (settings.bom ? '\ufeff' : '') + (this.columns ? this.headerLine(this.columns) : '');
  }

  encode(item: unknown): string {
    if (typeof item !== 'object' || item === null || Array.isArray(item)) {
      throw new RecordError('The item is not an object with a field for each column. Make it one in a processor.');
    }
    const fields = item as Record<string, unknown>;
    if (this.columns) return this.line(fields, this.columns);
    // Only an item that is written may name the columns.
    const columns = Object.keys(fields);
    const text = this.headerLine(columns) + this.line(fields, columns);
    this.columns = columns;
    return text;
  }

  private headerLine(columns: string[]): string {
    const { header, delimiter, lineEnd } = this.settings;
    if (header === false) return '';
    return (header === true ? columns : header).map((title) => this.text(title, title)).join(delimiter) + lineEnd;
  }

  private line(fields: Record<string, unknown>, columns: string[]): string {
    const { delimiter, lineEnd } = this.settings;
    let line = '';
    let present = false;
    for (let index = 0; index < columns.length; index++) {
      const column = columns[index]!;
      const value = fields[column];
      if (index > 0) line += delimiter;
      line += typeof value === 'string' ? this.text(value, column) : this.cell(value, column);
      present ||= column in fields;
    }
    if (!this.settings.columns) this.refuseOtherFields(fields, columns);
    if (!present) throw new RecordError(`The item has no field to write. The columns are ${JSON.stringify(columns)}.`);
    return line + lineEnd;
  }

  private refuseOtherFields(fields: Record<string, unknown>, columns: string[]): void {
    let index = 0;
    for (const key in fields) {
      if (key === columns[index++] || fields[key] === undefined || !Object.hasOwn(fields, key)) continue;
      if ((this.known ??= new Set(columns)).has(key)) continue;
      throw new RecordError(
        `The field ${JSON.stringify(key)} has no column, since the first item lacked it. ` +
          'List the columns to write in the option columns.',
        { column: key },
      );
    }
  }

  private cell(value: unknown, column: string): string {
    if (value === null || value === undefined) return '';
    if (typeof value === 'number' || typeof value === 'boolean') return String(value);
    // A column named like a member of every object, such as "constructor", that this item lacks.
    if (column in Object.prototype && value === ({} as Record<string, unknown>)[column]) return '';
    const exact = exactJson(value, column) ?? null;
    return exact === null ? '' : this.text(typeof exact === 'string' ? exact : JSON.stringify(exact), column);
  }

  private text(value: string, column: string): string {
    const last = value.charCodeAt(value.length - 1);
    if (last > 32 && last < 127 && !this.special.test(value)) return value;
    if (UNWRITABLE.test(value)) throw unwritable(column, 'a NUL character or half a surrogate pair');
    const { escapeFormulas, delimiter } = this.settings;
    const text = escapeFormulas && FORMULA.test(value) && !NEGATIVE_NUMBER.test(value) ? `'${value}` : value;
    return MISREADABLE.test(text) || text.includes(delimiter) ? `"${text.replaceAll('"', '""')}"` : text;
  }
}
