import type { Shape } from '../../sheet/foot.js';
import type { Dialect } from '../cells.js';
import type { CsvOptions } from '../options.js';

export type LayoutOptions = Pick<
  CsvOptions,
  'delimiter' | 'quote' | 'escape' | 'quotedLines' | 'header' | 'headerRows' | 'skipLines' | 'shortRows' | 'rowNames'
>;

/** Stored in cursors: how a file is laid out. Those of 0.1.0 lack the optional fields, except for `header`. */
export type Layout = Dialect &
  Shape & {
    /** The header as it was read. */
    header?: string;
    /** The cells of each of its rows, by which a repeat is known. */
    headerCells?: string[][];
    /** The options that spell it out. */
    options?: LayoutOptions;
    /** The first line that may hold a record. */
    firstLine: number;
    /** The writer quotes every cell, so quotes tell nothing about a cell. */
    quotesAll: boolean;
    /** The sample is tab-separated and has no quote, so a pair of them further down may be chance. */
    quotesNone?: boolean;
    /** An empty line follows each record. */
    doubleSpaced?: boolean;
    /** Each record begins with a cell that belongs to no column. */
    rowNames?: boolean;
  };

/** The line on which the header begins, or would. */
export function headerLine({ header, firstLine }: Layout): number {
  return firstLine - (header?.split(/\r\n|\r|\n/).length ?? 0);
}
