import { AmbiguousValue, type Format, type FormatOptions } from './format.js';

/**
 * What a column's cells mean, where their spelling does not say. Stored in cursors, beside the column's format. One that
 * is absent has not been found out; `ask` says that the file cannot tell.
 */
export type Meanings = {
  /** `stray`: the column is not one of percentages. */
  percent?: FormatOptions['percent'] | 'stray' | 'ask';
  negative?: FormatOptions['negative'];
  /** More than one if none prevails. */
  currency?: string[];
  /** `measured`: exact enough for a decimal, but not for an integer. */
  exponents?: FormatOptions['exponents'] | 'measured';
  /** The last day of the hundred years in which two-digit years lie, as YYYYMMDD. */
  century?: number;
  /** Until that is known: the first and the last year that raise no doubt. */
  usualYears?: [number, number];
  /** `stray`: the column's dates are not counts. */
  epoch?: FormatOptions['epoch'] | 'stray' | 'ask';
  /** The epoch was told by the size of the numbers, so one of another size is not read. */
  epochBySize?: true;
  /** As the user gave them. */
  zones?: FormatOptions['zones'];
  /** The zones of abbreviations that have several, as the column's other abbreviations show them. */
  likelyZones?: Record<string, string>;
  formulas?: FormatOptions['formulas'];
  /** `unmarked-text`: text, but for cells like 0xFF. */
  bytes?: FormatOptions['bytes'] | 'unmarked-text' | 'ask';
  /** The whole file has been looked at. */
  complete?: true;
};

/** Two cells of one record. */
export type Pair = readonly [string | undefined, string | undefined];

/** What is known of a column before its cells are seen. */
export interface Clues {
  /** The header as lower-case words without accents, or empty. */
  name: string;
  options: FormatOptions;
  format: Format;
  /** For each other column whose header matches: the first cells of this column, each with the one beside it there. */
  beside(this: void, name: RegExp): Pair[][];
}

/** Finds out one of a column's meanings from its cells, which it is given from the top of the file. */
export interface Question {
  add?(text: string): void;
  /** Leaves out what the cells so far do not show. With `complete`, they were all. */
  answer(complete: boolean): Meanings;
  /** A phrase for the user, about an answer that was not given by an option. */
  guess?(answer: Meanings): string | false | undefined;
}

export function answered(meanings: Meanings): Question {
  return { answer: () => meanings };
}

/** The cell's meaning is in doubt. Unless that is `final`, the rest of the file may show it. */
export class UnknownMeaning extends AmbiguousValue {
  constructor(
    message: string,
    readonly final = false,
  ) {
    super(message);
  }
}

/** An option with a value, as in code and as on the command line: `` `epoch: 'seconds'` (--epoch seconds) ``. */
export function setting<Name extends keyof FormatOptions>(
  name: Name,
  value: FormatOptions[Name] & (string | number),
): string {
  const code = typeof value === 'number' ? value : `'${value}'`;
  return `\`${name}: ${code}\` (--${name} ${/^[\w-]+$/.test(String(value)) ? value : code})`;
}

/** `dateOfBirth` and `DATE_OF_BIRTH` as `date of birth`. */
export function wordsOf(header: string): string {
  return header
    .normalize('NFD')
    .replace(/\p{M}/gu, '')
    .replace(/(?<=\p{Ll})(?=\p{Lu})|(?<=\p{L})(?=\d)|[^\p{L}\p{N}\p{Sc}]+/gu, ' ')
    .trim()
    .toLowerCase();
}
