import { exactJson, unwritable } from '../values/exact-json.js';
import type { Encoder } from '../text/encoder-contract.js';
import { fieldsOf, noField, strayField } from '../text/object-encoder.js';
import type { TextBuffer } from '../text/text-buffer.js';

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

/** A table of the characters from the space up to U+07FF, among which U+00A0 is the only other blank. */
function allBut(special: string): Uint8Array {
  const table = new Uint8Array(0x800).fill(1, 0x20);
  for (const character of special) table[character.charCodeAt(0)] = 0;
  return table;
}

/** Whether the item lacks a column that is named like a member of every object, such as "constructor". */
function isInherited(fields: object, column: string, value: unknown): boolean {
  return (typeof value === 'function' || column === '__proto__') && column in {} && !Object.hasOwn(fields, column);
}

export class CsvEncoder implements Encoder {
  readonly preamble: string;
  columns: string[] | undefined;
  private known: Set<string> | undefined;
  /** Characters that need no care inside a cell, and those that need none at its start either. */
  private readonly plain: Uint8Array;
  private readonly plainStart: Uint8Array;

  constructor(
    private readonly settings: CsvSettings,
    columns: string[] | undefined,
  ) {
    this.plain = allBut(`",;|=\xa0${settings.delimiter}`);
    this.plainStart = allBut(` -+@'\\`);
    this.columns = columns ?? settings.columns?.slice();
    this.preamble = (settings.bom ? '\ufeff' : '') + (this.columns ? this.headerLine(this.columns) : '');
  }

  encode(item: unknown, output: TextBuffer): void {
    const fields = fieldsOf(item);
    if (this.columns) {
      if (!this.lineInOrder(fields, this.columns, output)) this.line(fields, this.columns, output);
      return;
    }
    // Only an item that is written may name the columns.
    const columns = Object.keys(fields);
    output.add(this.headerLine(columns));
    this.line(fields, columns, output);
    this.columns = columns;
  }

  /** Any values as one line, without its end. */
  lineOf(values: readonly unknown[]): string {
    const cells = values.map((value, at) => {
      const exact = exactJson(value, String(at + 1)) ?? null;
      return exact === null ? '' : this.text(typeof exact === 'string' ? exact : JSON.stringify(exact), String(at + 1));
    });
    return cells.join(this.settings.delimiter);
  }

  private headerLine(columns: string[]): string {
    const { header, delimiter, lineEnd } = this.settings;
    if (header === false) return '';
    return (header === true ? columns : header).map((title) => this.text(title, title)).join(delimiter) + lineEnd;
  }

  /** For the usual item, whose fields are just the columns: walking them is faster than looking each one up. */
  private lineInOrder(fields: Record<string, unknown>, columns: string[], output: TextBuffer): boolean {
    const { delimiter, lineEnd } = this.settings;
    const start = output.length;
    let index = 0;
    for (const key in fields) {
      if (key !== columns[index]) {
        index = -1;
        break;
      }
      this.addValue(fields[key], key, output);
      output.add(++index < columns.length ? delimiter : lineEnd);
    }
    if (index !== columns.length) output.length = start;
    return index === columns.length;
  }

  private line(fields: Record<string, unknown>, columns: string[], output: TextBuffer): void {
    const { delimiter, lineEnd } = this.settings;
    let present = false;
    for (let index = 0; index < columns.length; index++) {
      const column = columns[index]!;
      let value = fields[column];
      if (isInherited(fields, column, value)) value = undefined;
      if (index > 0) output.add(delimiter);
      this.addValue(value, column, output);
      present ||= value !== undefined || Object.hasOwn(fields, column);
    }
    if (this.columns && !this.settings.columns) this.refuseOtherFields(fields, columns);
    if (!present) throw noField(columns);
    output.add(lineEnd);
  }

  private refuseOtherFields(fields: Record<string, unknown>, columns: string[]): void {
    this.known ??= new Set(columns);
    for (const key of Object.keys(fields)) {
      if (!this.known.has(key) && fields[key] !== undefined) throw strayField(key);
    }
  }

  private addValue(value: unknown, column: string, output: TextBuffer): void {
    if (typeof value === 'string') return this.addText(value, column, output);
    // No delimiter can be part of these, and a minus sign before a number is no formula.
    if (typeof value === 'number' || typeof value === 'boolean')
      return void output.addIfOnly(String(value), this.plain);
    const exact = exactJson(value, column) ?? null;
    if (exact !== null) this.addText(typeof exact === 'string' ? exact : JSON.stringify(exact), column, output);
  }

  private addText(value: string, column: string, output: TextBuffer): void {
    const plainEnds =
      value !== '' && this.plainStart[value.charCodeAt(0)] === 1 && value.charCodeAt(value.length - 1) !== 0x20;
    if (!plainEnds || !output.addIfOnly(value, this.plain)) output.add(this.text(value, column));
  }

  private text(value: string, column: string): string {
    if (UNWRITABLE.test(value)) throw unwritable(column, 'a NUL character or half a surrogate pair');
    const { escapeFormulas, delimiter } = this.settings;
    const text = escapeFormulas && FORMULA.test(value) && !NEGATIVE_NUMBER.test(value) ? `'${value}` : value;
    return MISREADABLE.test(text) || text.includes(delimiter) ? `"${text.replaceAll('"', '""')}"` : text;
  }
}
