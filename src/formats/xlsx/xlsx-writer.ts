import { ConfigurationError, RecordError } from '../../jobs/errors.js';
import type { Writer } from '../../jobs/writer.js';
import type { Encoder, OutputFormat } from '../text/encoder-contract.js';
import { fileWriter } from '../text/file-writer.js';
import { checkOptions, type Rule } from '../text/options.js';
import { cellOf, headerOf, rowOf } from './cells.js';
import { workbookPacking } from './packing.js';
import { MAX_COLUMNS } from './sheet-rows.js';

/** The options of `xlsxWriter`. */
export interface XlsxWriterOptions {
  /** The sheet's name. Default: `Sheet1`. */
  sheet?: string;
  /** The fields to write, in order. By default those of the first item, and an item that has others is refused. */
  columns?: readonly string[];
  /** Whether the first row names the columns, as it does by default; or a title for each of `columns`. */
  header?: boolean | readonly string[];
}

const isNames = (list: unknown): list is string[] =>
  Array.isArray(list) &&
  list.length > 0 &&
  list.length <= MAX_COLUMNS &&
  list.every((name) => typeof name === 'string');
const RULES: Record<keyof XlsxWriterOptions, Rule> = {
  sheet: [
    (value) => typeof value === 'string' && /^(?!')[^\p{Cc}\\/?*[\]:]+(?<!')$/u.test(value) && value.length <= 31,
    String.raw`a name of up to 31 characters, with none of \ / ? * [ ] :`,
  ],
  columns: [isNames, 'a list of field names'],
  header: [(value) => typeof value === 'boolean' || isNames(value), 'true, false, or a list of titles'],
};

export function workbookFormat(path: string, sheet = 'Sheet1'): Pick<OutputFormat, 'packing' | 'ending'> {
  if (/\.gz$/i.test(path)) throw new ConfigurationError(`${path} cannot end in .gz: a workbook is compressed already.`);
  return { packing: workbookPacking(path, sheet), ending: '.xlsx' };
}

function encoderFor({ columns: listed, header = true }: XlsxWriterOptions, known: string[] | undefined): Encoder {
  const topOf = (names: string[]): string => (header ? headerOf(header === true ? names : header) : '');
  let columns = known ?? listed?.slice();
  return {
    preamble: columns ? topOf(columns) : '',
    get columns() {
      return columns;
    },
    encode(item, output) {
      if (typeof item !== 'object' || item === null || Array.isArray(item)) {
        throw new RecordError('The item is not an object with a field for each column. Make it one in a processor.');
      }
      const fields = item as Record<string, unknown>;
      const names = columns ?? Object.keys(fields);
      const has = (name: string): boolean => (name in {} ? Object.hasOwn(fields, name) : name in fields);
      const other = listed
        ? undefined
        : Object.keys(fields).find((key, at) => key !== names[at] && fields[key] !== undefined && !names.includes(key));
      if (other !== undefined) {
        const problem =
          'has no column, since the first item lacked it. List the columns to write in the option columns';
        throw new RecordError(`The field ${JSON.stringify(other)} ${problem}.`, { column: other });
      }
      if (!names.some(has))
        throw new RecordError(`The item has no field to write. The columns are ${JSON.stringify(names)}.`);
      if (names.length > MAX_COLUMNS)
        throw new RecordError(`The item has more fields than a sheet's ${MAX_COLUMNS} columns.`);
      output.add(
        (columns ? '' : topOf(names)) + rowOf(names.map((name) => cellOf(has(name) ? fields[name] : null, name))),
      );
      columns = names;
    },
  };
}

/**
 * Writes objects as the one sheet of an Excel workbook. Exactly once, like `csvWriter`. Text stays text, and so does a
 * number of more than 15 digits. Dates are in UTC.
 */
export function xlsxWriter<Item extends object = object>(path: string, options: XlsxWriterOptions = {}): Writer<Item> {
  checkOptions('xlsxWriter', options, RULES);
  const { sheet, columns, header } = options;
  if (isNames(header) && header.length !== columns?.length) {
    throw new ConfigurationError('xlsxWriter: `header` must have a title for each of `columns`.');
  }
  return fileWriter(path, {
    kind: 'xlsxWriter',
    settings: JSON.stringify({ sheet, columns, header }),
    ...workbookFormat(path, sheet),
    encoder: (known, isPart) => encoderFor({ columns, header: isPart ? false : header }, known),
  });
}
