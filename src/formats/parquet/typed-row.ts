import { Columns } from '../csv/columns.js';
import type { CsvOptions } from '../csv/options.js';
import type { CsvRecord } from '../csv/records.js';
import { Row, type Sheet } from '../csv/row.js';
import { columnOptions } from '../csv/sample.js';
import { BadRecord } from '../text/bad-record.js';
import { ColumnFormats, type Sample, type SavedFormats } from '../values/column-formats.js';
import { parserFor, type ValueKind } from '../values/index.js';
import type { Field, ParquetFile } from './parquet-file.js';
import { Rows } from './rows.js';
import { Fault, type Kind, textOf } from './spelling.js';

const READ_AS: Record<Kind, ValueKind> = {
  ...{ text: 'text', json: 'text', boolean: 'boolean', bytes: 'bytes' },
  ...{ bigint: 'number', decimal: 'number', double: 'number', date: 'date', timestamp: 'date', instant: 'date' },
};

const decoded = (hex: string): string | Fault => textOf(Buffer.from(hex.slice(2), 'hex'));

/** Some programs do not mark their text as such. */
function asText(hex: string, { name }: Field): string {
  const text = decoded(hex);
  if (text instanceof Fault) throw new BadRecord('holds bytes that are no text. Read it as bytes', name);
  return text;
}

export interface TypedSheet extends Sheet {
  fields: Field[];
  guesses: ColumnFormats<string[]>;
}

export class TypedRow extends Row {
  readonly #sheet: TypedSheet;

  constructor(sheet: TypedSheet, record: CsvRecord) {
    super(sheet, record);
    this.#sheet = sheet;
  }

  /** A row's cell, with bytes as `\x` and hexadecimal digits. */
  spelled(column: string | number): string | null {
    return super.optionalString(column);
  }

  override optionalString(column: string | number): string | null {
    const text = super.optionalString(column);
    if (!text?.startsWith('\\x')) return text;
    const field = this.#sheet.fields[this.#sheet.columns.indexOf(column)]!;
    return field.kind === 'bytes' ? asText(text, field) : text;
  }
}

function sampleOf(
  file: ParquetFile,
  columns: Columns,
  options: CsvOptions,
  note: (text: string) => void,
): Sample<string[]> {
  const cellOf = (cells: string[], index: number, ...kinds: ValueKind[]): string | undefined => {
    const { kind } = file.fields[index]!;
    const value = Object.getOwnPropertyDescriptor(cells, index)?.value as string | undefined;
    const text = value && kinds.includes(READ_AS[kind]) && (kind === 'bytes' ? decoded(value) : value);
    return (typeof text === 'string' && !options.nulls?.includes(text) && text.trim()) || undefined;
  };
  return {
    names: columns.names,
    each: (visit) => new Rows(file).each(({ cells, text }) => visit(cells, text.length)),
    textOf: (cells, index) => cellOf(cells, index, 'text', 'bytes'),
    numberOf: (cells, index) => cellOf(cells, index, 'number'),
    idOf: (index) => index,
    optionsFor: columnOptions(options, columns),
    nameOf: (index) => columns.nameOf(index),
    note,
  };
}

/** A value that is read as what it is stored as needs no guess. Any other is read as in CSV. */
export async function typedSheet(
  file: ParquetFile,
  options: CsvOptions,
  saved: SavedFormats | undefined,
  tell: (text: string) => void,
): Promise<TypedSheet> {
  const { label, fields } = file;
  const note = (text: string): void => tell(`${label}: ${text}`);
  const columns = new Columns(label, Object.freeze(fields.map(({ name }) => name)));
  const sample = sampleOf(file, columns, options, note);
  const guesses = await ColumnFormats.open(sample, structuredClone(saved));
  const kinds = fields.map(({ kind }) => READ_AS[kind]);
  const stored = kinds.map((kind, index) =>
    parserFor(
      kind === 'date'
        ? { kind, order: 'iso', timeZone: sample.optionsFor(index).timeZone }
        : { kind: 'number', decimal: '.' },
    ),
  );
  const formats: Sheet['formats'] = {
    read(kind, index, parse, text) {
      if (kind === kinds[index] || kind === 'text') return parse(stored[index]!, text);
      return guesses.read(kind, index, parse, kinds[index] === 'bytes' ? asText(text, fields[index]!) : text);
    },
  };
  return {
    file: { label, note },
    layout: { quotesAll: false },
    options,
    columns,
    formats,
    markersSeen: new Set(),
    fields,
    guesses,
  };
}
