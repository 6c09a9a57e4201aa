/**
 * One record of a CSV file. A column is given by name, whatever its case, spacing and underscores, or by its index from
 * 0. A cell that is not what was asked for makes the record a bad one; a column that the file lacks fails the step.
 * The optional forms give null for an empty cell or a null marker, which the others refuse, except for `string`.
 */
export interface CsvRow {
  /** The line on which the record begins, counted from 1. */
  readonly line: number;
  /** The names in the header, as they are written. */
  readonly columns: readonly string[];
  /** Whether the file has this column. */
  has(name: string): boolean;

  /** The text; `''` for an empty cell or a null marker. */
  string(column: string | number): string;
  /** Null for an empty cell, but `''` for a quoted one. */
  optionalString(column: string | number): string | null;
  /** A whole number that JavaScript holds exactly. */
  integer(column: string | number): number;
  optionalInteger(column: string | number): number | null;
  /** A whole number of any size. */
  bigint(column: string | number): bigint;
  optionalBigint(column: string | number): bigint | null;
  /** The exact number as plain text, such as `-1234.50`. It never passes through a float. */
  decimal(column: string | number): string;
  optionalDecimal(column: string | number): string | null;
  /** The nearest float. Use `decimal` for money. */
  number(column: string | number): number;
  optionalNumber(column: string | number): number | null;
  /** From true/false, yes/no, 1/0 and the like. */
  boolean(column: string | number): boolean;
  optionalBoolean(column: string | number): boolean | null;
  /** An instant: in UTC, unless the text or the `timeZone` option says otherwise. */
  date(column: string | number): Date;
  optionalDate(column: string | number): Date | null;
  /** A calendar day, as `YYYY-MM-DD`. */
  day(column: string | number): string;
  optionalDay(column: string | number): string | null;
  /** ISO text, with every fraction digit of the seconds kept. */
  timestamp(column: string | number): string;
  optionalTimestamp(column: string | number): string | null;
  /** From `0xFF` or `\xff`, or as the `bytes` option says; other text gives its UTF-8. */
  bytes(column: string | number): Buffer;
  /** As `bytes`, and null for a cell with no value. */
  optionalBytes(column: string | number): Buffer | null;
}
