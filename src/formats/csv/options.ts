import { ConfigurationError } from '../../jobs/errors.js';
import { isPlainObject } from '../../jobs/json.js';
import { checkOptions, SHARED_RULES, type Rule } from '../text/options.js';
import { checkColumnFormats, checkFormatOptions, FORMAT_RULES, type FormatOptions } from '../values/index.js';
import type { Dialect } from './cells.js';

/** How to read a CSV file. Each option replaces a guess; most files need none. */
export interface CsvOptions extends FormatOptions {
  /** Any that iconv-lite knows. UTF-8, UTF-16 and Windows-1252 are recognised without it. A byte-order mark wins. */
  encoding?: string;
  /** What separates cells: one character or several. */
  delimiter?: string;
  /** One character, or `false` if quotes are plain text. `"` by default. */
  quote?: string | false;
  /** The character that makes text of a quote or delimiter after it, usually a backslash, or `false` for none. */
  escape?: string | false;
  /** Each line is one quoted cell that holds the record, as a spreadsheet saves a file that it did not split. */
  quotedLines?: boolean;
  /** The line on which the header stands, counted from 1, or `false` if there is none. */
  header?: number | false;
  /** How many rows the header has, with those of units, column numbers or dashes. */
  headerRows?: number;
  /** How many lines at the top are not part of the table, for a file that has titles but no header. */
  skipLines?: number;
  /** Each record begins with a label that the header does not name, as R writes it. The label is left out. */
  rowNames?: boolean;
  /** A record may leave out empty cells at its end. Without it, such a record is a bad one. */
  shortRows?: boolean;
  /** The names of the columns of a file that has no header. Together with a `header` line, they replace its names. */
  columns?: readonly string[];
  /** How many rows at the end, empty ones aside, are not records. */
  footer?: number;
  /** Removes the padding of unquoted cells. On by default. */
  trim?: boolean;
  /** Unquoted cells that mean no value. By default none does in text, and `NULL`, `N/A`, `-` and the like do elsewhere. */
  nulls?: readonly string[];
  /** Reads a row of empty cells as a record, rather than passing over it. */
  keepEmptyRows?: boolean;
  /** Removes the apostrophe that `csvWriter` puts before text which a spreadsheet would run as a formula. */
  unescapeFormulas?: boolean;
  /** `decimal`, `dateFormat` and the other options about values for single columns, by name. */
  formats?: Readonly<Record<string, FormatOptions>>;
}

/** Those of a table that may be of fixed width, or in a workbook. */
export type TableOptions = CsvOptions & Pick<Dialect, 'ruler' | 'isSheet'>;

const COMMON = ['header', 'headerRows', 'skipLines', 'footer', 'trim', 'nulls', 'keepEmptyRows', 'formats'] as const;

/** What the tables of other formats have in common with CSV. */
export interface CommonOptions extends FormatOptions, Pick<CsvOptions, (typeof COMMON)[number]> {}

const MAX_FOOTER = 100_000;
const MAX_HEADER_ROWS = 20;
const isDelimiter = (value: unknown): value is string => typeof value === 'string' && /^[^\r\n\0]+$/.test(value);
const isCharacter = (value: unknown): boolean => isDelimiter(value) && value.length === 1;
const isTexts = (value: unknown): value is string[] =>
  Array.isArray(value) && value.every((item) => typeof item === 'string');
const isFunction = (value: unknown): boolean => typeof value === 'function';
const isCount = (value: unknown, min: number, max = Infinity): boolean =>
  Number.isInteger(value) && (value as number) >= min && (value as number) <= max;

const FLAG: Rule = [(value) => typeof value === 'boolean', 'true or false'];
const RULES: Record<string, Rule> = {
  ...SHARED_RULES,
  ...FORMAT_RULES,
  delimiter: [isDelimiter, String.raw`one character or more, such as ';' or '\t' (--delimiter)`],
  quote: [(value) => value === false || isCharacter(value), 'one character, or false'],
  escape: [(value) => value === false || isCharacter(value), 'one character, or false'],
  quotedLines: FLAG,
  header: [(value) => value === false || isCount(value, 1), 'a line number counted from 1, or false'],
  headerRows: [(value) => isCount(value, 1, MAX_HEADER_ROWS), `a number of rows from 1 to ${MAX_HEADER_ROWS}`],
  skipLines: [(value) => isCount(value, 0), 'a number of lines'],
  rowNames: FLAG,
  shortRows: FLAG,
  columns: [(value) => isTexts(value) && value.length > 0, 'a list of names (--columns)'],
  footer: [(value) => isCount(value, 0, MAX_FOOTER), `a number of rows from 0 to ${MAX_FOOTER}`],
  trim: FLAG,
  nulls: [isTexts, 'a list of texts'],
  keepEmptyRows: FLAG,
  unescapeFormulas: FLAG,
  types: [
    (value) => isPlainObject(value) && Object.keys(value).length > 0 && Object.values(value).every(isFunction),
    'an object with a function for each type of line',
  ],
  typeOf: [isFunction, 'a function'],
  formats: [isPlainObject, 'an object of formats by column name'],
};

/** For a format that takes the common options, those of CSV's that are `also` named, and its `own`. */
export function checkTableOptions(
  owner: string,
  options: CommonOptions,
  also: readonly string[],
  own: Record<string, Rule>,
): void {
  checkValueOptions(owner, options, [...COMMON, ...also], own);
}

/** The same, for one that has only those about values in common. */
export function checkValueOptions(
  owner: string,
  options: CommonOptions,
  also: readonly string[],
  own: Record<string, Rule>,
): void {
  const shared = Object.fromEntries(also.map((name) => [name, RULES[name]!]));
  checkOptions(owner, options, { ...FORMAT_RULES, ...shared, ...own });
  checkFormatOptions(options);
  checkColumnFormats(owner, options.formats);
}

export function checkCsvOptions(options: CsvOptions, more: Record<string, Rule> = {}): void {
  checkTableOptions('csvReader', options, [], { ...RULES, ...more });
  const { delimiter = '', quote = '"', escape } = options;
  if (quote && delimiter.includes(quote))
    throw new ConfigurationError('csvReader: `delimiter` and `quote` must differ.');
  if (escape && (escape === quote || delimiter.includes(escape))) {
    throw new ConfigurationError(
      'csvReader: `escape` must differ from `delimiter` and `quote`. Doubled quotes need none.',
    );
  }
}
