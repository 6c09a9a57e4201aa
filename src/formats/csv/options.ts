import { ConfigurationError } from '../../jobs/errors.js';
import { isPlainObject } from '../../jobs/json.js';
import { checkOptions, SHARED_RULES, type Rule } from '../text/options.js';
import { checkColumnFormats, checkFormatOptions, FORMAT_RULES, type FormatOptions } from '../values/index.js';

/** How to read a CSV file. Each option replaces a guess; most files need none. */
export interface CsvOptions extends FormatOptions {
  /** Any that iconv-lite knows. UTF-8, UTF-16 and Windows-1252 are recognised without it. A byte-order mark wins. */
  encoding?: string;
  /** One character. Comma, semicolon, tab and pipe are recognised without it. */
  delimiter?: string;
  /** One character, or `false` if quotes are plain text. `"` by default. */
  quote?: string | false;
  /** The line on which the header stands, counted from 1, or `false` if there is none. */
  header?: number | false;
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

const MAX_FOOTER = 1000;
const isCharacter = (value: unknown): boolean =>
  typeof value === 'string' && value.length === 1 && !'\r\n\0'.includes(value);
const isTexts = (value: unknown): value is string[] =>
  Array.isArray(value) && value.every((item) => typeof item === 'string');
const isCount = (value: unknown, min: number, max = Infinity): boolean =>
  Number.isInteger(value) && (value as number) >= min && (value as number) <= max;

const FLAG: Rule = [(value) => typeof value === 'boolean', 'true or false'];
const RULES: Record<string, Rule> = {
  ...SHARED_RULES,
  ...FORMAT_RULES,
  delimiter: [isCharacter, String.raw`one character, such as ';' or '\t' (--delimiter)`],
  quote: [(value) => value === false || isCharacter(value), 'one character, or false'],
  header: [(value) => value === false || isCount(value, 1), 'a line number counted from 1, or false'],
  columns: [(value) => isTexts(value) && value.length > 0, 'a list of names (--columns)'],
  footer: [(value) => isCount(value, 0, MAX_FOOTER), `a number of rows from 0 to ${MAX_FOOTER}`],
  trim: FLAG,
  nulls: [isTexts, 'a list of texts'],
  keepEmptyRows: FLAG,
  unescapeFormulas: FLAG,
  formats: [isPlainObject, 'an object of formats by column name'],
};

export function checkCsvOptions(options: CsvOptions): void {
  checkOptions('csvReader', options, RULES);
  checkFormatOptions(options);
  checkColumnFormats('csvReader', options.formats);
  if (options.delimiter === (options.quote ?? '"')) {
    throw new ConfigurationError('csvReader: `delimiter` and `quote` must differ.');
  }
}
