import { StacklessError } from './stackless.js';

/** What a column is read as. Integers and decimals are one kind, as are days and timestamps. */
export type ValueKind = 'number' | 'date' | 'boolean' | 'text' | 'bytes';

/** Settles how values are spelled and what they mean, where the file's own evidence should not. */
export interface FormatOptions {
  /** The decimal mark. The other mark then separates thousands. */
  decimal?: '.' | ',';
  /** `dmy`, `mdy`, `ymd`, or a pattern such as `DD/MM/YYYY`. ISO dates are read whatever it says. */
  dateFormat?: string;
  /** The IANA zone of times that name none, such as `Europe/Berlin`. UTC by default. */
  timeZone?: string;
  /** Whether `12.5%` is the number 12.5 or the fraction 0.125. */
  percent?: 'number' | 'fraction';
  /** Which of `5.00 DR` and `5.00 CR` is below zero. */
  negative?: 'DR' | 'CR';
  /** The code or sign of the column's currency, so that an amount in another is a bad record; or `any`. */
  currency?: string;
  /** Whether the likes of `6.12206E+11` are exact, or were rounded by a spreadsheet and so are bad records. */
  exponents?: 'exact' | 'rounded';
  /** The first of the hundred years in which two-digit years lie, or `past` for those that end today. */
  century?: number | 'past';
  /** What a date that is a bare number counts: a unit of Unix time, or days as a spreadsheet numbers them. */
  epoch?: 'seconds' | 'milliseconds' | 'microseconds' | 'nanoseconds' | 'excel' | 'excel-1904';
  /** What zone abbreviations stand for: `{ CST: 'America/Chicago', IST: '+05:30' }`. */
  zones?: Readonly<Record<string, string>>;
  /** Whether `="007"` is read as its value, 007, or as the text that it is. */
  formulas?: 'value' | 'text';
  /** How bytes are written. Those with a mark, such as `0xFF`, need no option. */
  bytes?: 'hex' | 'base64' | 'text';
}

export type Mark = '.' | ',';
export type Order = 'dmy' | 'mdy' | 'ymd';

export type NumberFormat = {
  kind: 'number';
  /** Absent while undecided. */
  decimal?: Mark;
  /** While undecided: a bare `1.234` has a decimal point, as programs write it, and `7,25` is bad. */
  plainPoint?: true;
  /** While undecided: this mark separates thousands in a cell that is read as an integer. */
  integerGrouping?: Mark;
};

export type DateFormat = {
  kind: 'date';
  /** Of dates such as 03/04/2025; `iso` for a column that has none of them. Absent while undecided. */
  order?: Order | 'iso';
  /** The user's own, in place of `order`. */
  pattern?: string;
  timeZone?: string;
};

/** How one column is spelled. Stored in cursors, so what a field means can never change. */
export type Format = NumberFormat | DateFormat | { kind: 'boolean' | 'text' | 'bytes' };

/** Decides a column's format from its cells, which it is given from the top of the file. */
export interface Survey {
  add(text: string): void;
  /** True once there is evidence enough. */
  readonly settled: boolean;
  /** May be undecided: a cell with two readings then throws `AmbiguousValue`. */
  format(): Format;
  /** A phrase for the user, when the format is not the plain one. */
  guess(): string | undefined;
}

/** The cell is bad. The message follows the quoted cell: `"abc" is not a decimal`. */
export class InvalidValue extends StacklessError {
  override name = 'InvalidValue';
}

/** The cell has two readings and its column does not say which. The message follows the quoted cell. */
export class AmbiguousValue extends StacklessError {
  override name = 'AmbiguousValue';
}
