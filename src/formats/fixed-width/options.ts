import { checkCsvOptions, type CsvOptions, type TableOptions } from '../csv/options.js';
import { canonicalEncoding } from '../text/codecs.js';
import { checkOptions, type Rule } from '../text/options.js';
import { FORMAT_RULES, type FormatOptions } from '../values/index.js';
import { type FixedWidthField, UNIT_RULE } from './fields.js';

const AS_IN_CSV = [
  'encoding',
  'header',
  'headerRows',
  'skipLines',
  'footer',
  'trim',
  'nulls',
  'keepEmptyRows',
  'formats',
] as const;

/** What a fixed-width file has in common with CSV, and what its widths count. */
export interface FixedWidthOptions extends FormatOptions, Pick<CsvOptions, (typeof AS_IN_CSV)[number]> {
  /** Characters by default. Bytes are those of `encoding`, or else of UTF-8. */
  unit?: 'characters' | 'bytes';
}

const ANY: Rule = [() => true, ''];

/** `own` names the further options that `owner` takes. Those that `csvReader` has are held to its rules. */
export function checkFixedWidthOptions(owner: string, options: FixedWidthOptions, own: readonly string[]): void {
  const anyOf = (names: readonly string[]): Record<string, Rule> =>
    Object.fromEntries(names.map((name) => [name, ANY]));
  checkOptions(owner, options, { ...anyOf([...AS_IN_CSV, ...Object.keys(FORMAT_RULES), ...own]), unit: UNIT_RULE });
  checkCsvOptions(options, anyOf(['fields', 'unit']), owner);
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
