import { checkTableOptions, type CommonOptions, type CsvOptions, type TableOptions } from '../csv/options.js';
import { canonicalEncoding } from '../text/codecs.js';
import { type FixedWidthField, UNIT_RULE } from './fields.js';

/** What a fixed-width file has in common with CSV, and what its widths count. */
export interface FixedWidthOptions extends CommonOptions, Pick<CsvOptions, 'encoding'> {
  /** Characters by default. Bytes are those of `encoding`, or else of UTF-8. */
  unit?: 'characters' | 'bytes';
}

/** `also` names further options of `csvReader` that `owner` takes. The fields are checked as they are listed. */
export function checkFixedWidthOptions(owner: string, options: FixedWidthOptions, also: readonly string[]): void {
  checkTableOptions(owner, options, ['encoding', ...also], { unit: UNIT_RULE, fields: [() => true, ''] });
}

/** The options under which the finder of layouts has one way to cut lines, and is left to find the header and the foot. */
export function asTable(fields: readonly FixedWidthField[], { unit, ...options }: FixedWidthOptions): TableOptions {
  const bytesOf = unit === 'bytes' ? canonicalEncoding(options.encoding ?? 'utf-8') : undefined;
  return {
    ...(fields[0]!.name !== '' && { columns: fields.map(({ name }) => name) }),
    ...options,
    ...{ delimiter: '\t', quote: false, escape: false, quotedLines: false, rowNames: false, shortRows: false },
    encoding: bytesOf ?? options.encoding,
    ruler: { widths: fields.map(({ width }) => width), ...(bytesOf && { bytesOf }) },
  };
}
