import { ConfigurationError, RecordError } from '../../jobs/errors.js';
import type { Writer } from '../../jobs/writer.js';
import type { OutputFormat } from '../text/encoder-contract.js';
import { fileWriter } from '../text/file-writer.js';
import { type Grid, objectEncoder } from '../text/object-encoder.js';
import { checkOptions, type Rule } from '../text/options.js';
import { cellOf, headerOf, rowOf } from './cells.js';
import { checkRows, workbookPacking } from './packing.js';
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

export function workbookFormat(
  path: string,
  sheet = 'Sheet1',
  hasHeader = true,
): Pick<OutputFormat, 'packing' | 'ending' | 'checkRows'> {
  if (/\.gz$/i.test(path)) throw new ConfigurationError(`${path} cannot end in .gz: a workbook is compressed already.`);
  return {
    packing: workbookPacking(path, sheet),
    ending: '.xlsx',
    checkRows: (rows) => checkRows(path, rows + Number(hasHeader)),
  };
}

function gridFor(header: XlsxWriterOptions['header'] = true): Grid {
  return {
    top: (names) => (header ? headerOf(header === true ? names : header) : ''),
    row(values, names) {
      if (names.length > MAX_COLUMNS)
        throw new RecordError(`The item has more fields than a sheet's ${MAX_COLUMNS} columns.`);
      return rowOf(values.map((value, at) => cellOf(value, names[at]!)));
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
    ...workbookFormat(path, sheet, header !== false),
    encoder: (known, isPart) => objectEncoder(gridFor(isPart ? false : header), columns, known),
  });
}
