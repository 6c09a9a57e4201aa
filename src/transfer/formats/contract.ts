// What a file format gives, to be imported from and exported to. `index.ts` lists the formats.
import type { Column, ColumnKind, Digits, NewColumnKind, TextRow } from '../../databases/tables/catalog.js';
import type { CsvRow } from '../../formats/csv/csv-row.js';
import type { SavedLayout } from '../../formats/csv/layout/saved.js';
import type { CsvOptions } from '../../formats/csv/options.js';
import type { Known } from '../../formats/sheet/frames.js';
import type { Json } from '../../jobs/json.js';
import type { Reader } from '../../jobs/reader.js';
import type { Writer } from '../../jobs/writer.js';

/** Looks at the head of a file, and changes nothing. Refuses options that mean nothing to its format. */
export type OpenSource = (path: string, options: FileOptions, clues?: Clues) => Promise<Source>;

export interface Clues {
  /** The columns that the records are meant for. */
  known?: Known;
  /** That of the source's reader, in an import that is to be resumed. Its guesses stand. */
  cursor?: Json;
}

export const NUMBER_KINDS: ColumnKind[] = ['integer', 'bigint', 'decimal', 'money', 'float', 'double'];

export type TargetOptions = { bom: boolean } & Pick<FileOptions, 'widths' | 'unit'>;

export type Target = (path: string, columns: readonly Column[], options: TargetOptions) => Writer<TextRow>;

/** How a file is read. Each option replaces a guess, and means what it does to `csvReader`. */
export type FileOptions = Pick<
  CsvOptions,
  | ('encoding' | 'delimiter' | 'quote' | 'header' | 'columns' | 'footer' | 'keepEmptyRows' | 'trim' | 'nulls')
  | ('escape' | 'quotedLines' | 'headerRows' | 'skipLines' | 'rowNames' | 'shortRows')
  | ('decimal' | 'dateFormat' | 'timeZone' | 'percent' | 'negative' | 'currency' | 'exponents' | 'century')
  | ('epoch' | 'zones' | 'formulas' | 'bytes' | 'formats')
> & {
  /** In place of what the content and the extension say. */
  format?: 'csv' | 'jsonl' | 'json' | 'xml' | 'fixed-width' | 'xlsx' | 'parquet';
  /** In a workbook, a sheet's name, or its place counted from 1. */
  sheet?: string | number;
  /** The width of each field, in a file that has them at fixed places. */
  widths?: readonly number[];
  /** What those count. Characters by default. */
  unit?: 'characters' | 'bytes';
  /** In JSON, the path of the array of records. In XML, the element that repeats. */
  record?: string;
  /** A layout that `inspectFile` gave, or the path of one. Nothing is guessed, and a file that differs is refused. */
  layout?: string | SavedLayout;
};

/** The options that are not those of CSV, with the formats that take them. */
export const MEANT_FOR: Record<string, string> = {
  record: 'JSON and XML',
  widths: 'fixed width',
  unit: 'fixed width',
  sheet: 'workbooks',
};

/** A record of any format, with its cells by index. */
export type Cells = {
  [Method in `optional${'String' | 'Bigint' | 'Decimal' | 'Boolean' | 'Day' | 'Timestamp' | 'Bytes'}`]: (
    index: number,
  ) => ReturnType<CsvRow[Method]>;
} & {
  /** In a format that has bytes: as `optionalString`, but with those as `\x` and hexadecimal digits. */
  spelled?(index: number): string | null;
};

/** A record with its cells by the index of their header. */
export interface SourceRecord extends Cells {
  /** In JSON Lines, the value as it is written; undefined if the record lacks this key. */
  json?(index: number): string | undefined;
  /** Its format has only text, so that a string may be a number. */
  isUntyped?: boolean;
}

/** A file to import, of any format. */
export interface Source {
  label: string;
  /** In JSON Lines these are the keys seen so far, and reading adds to them. */
  headers: string[];
  /** Of each column, in a format that declares them. */
  types?: readonly { kind: NewColumnKind; digits?: Digits | undefined }[];
  /** The file spells NULL only as an empty cell, so every text is a value. */
  isLiteral: boolean;
  /** The file quotes every cell, so `""` is how it spells an empty one. */
  quotesAll: boolean;
  notes: string[];
  /** All that was guessed, as options. Takes a pass over the file. */
  layout?(): Promise<SavedLayout>;
  reader<Item>(map: (record: SourceRecord) => Item): Reader<Item>;
}
