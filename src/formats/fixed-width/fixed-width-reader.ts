import { ConfigurationError } from '../../jobs/errors.js';
import type { Reader } from '../../jobs/reader.js';
import { csvReaderFor, type CsvReaderOptions, knownOf } from '../csv/csv-reader.js';
import type { LineTypes } from '../csv/mixed/options.js';
import { fileReader } from '../text/file-reader.js';
import { checkPaths } from '../text/options.js';
import { fieldList, type FixedWidthFields } from './fields.js';
import { type MixedFixedWidthOptions, mixedFormat } from './mixed.js';
import { asTable, checkFixedWidthOptions, type FixedWidthOptions } from './options.js';

const KIND = 'fixedWidthReader';

/** How to read a fixed-width file, and what to make of each line: an object of texts by field name, unless said here. */
export interface FixedWidthReaderOptions<Item = Record<string, string>>
  extends FixedWidthOptions, Pick<CsvReaderOptions<Item>, 'map' | 'schema'> {
  /** Named fields, for a file with no header unless `header` says so; or bare widths, which the header names. */
  fields: FixedWidthFields | readonly number[];
}

/** Reads a file that mixes types of line, such as header, detail and trailer, each with fields and a map of its own. */
export function fixedWidthReader<Types extends LineTypes>(
  path: string | readonly string[],
  options: MixedFixedWidthOptions<Types>,
): Reader<Awaited<ReturnType<Types[keyof Types]>>>;
/**
 * Reads lines whose fields stand at fixed places, with the rows, values, resuming and splitting of `csvReader`. A short
 * line has empty fields at its end, and one with text past the last field is a bad record.
 */
export function fixedWidthReader<Item = Record<string, string>>(
  path: string | readonly string[],
  options: FixedWidthReaderOptions<Item>,
): Reader<Item>;
export function fixedWidthReader(
  path: string | readonly string[],
  options: FixedWidthReaderOptions<unknown> | MixedFixedWidthOptions,
): Reader<unknown> {
  const paths = checkPaths(KIND, path);
  const { types, typeOf } = (options ?? {}) as Partial<MixedFixedWidthOptions>;
  if (types !== undefined) return fileReader(paths, mixedFormat(KIND, options as MixedFixedWidthOptions));
  if (typeOf) throw new ConfigurationError(`${KIND}: \`typeOf\` chooses among \`types\`, so give those too.`);
  checkFixedWidthOptions(KIND, options, ['map', 'schema']);
  const { fields, ...rest } = options as FixedWidthReaderOptions<unknown>;
  return csvReaderFor(paths, asTable(fieldList(KIND, fields), rest), rest.schema && knownOf(rest.schema));
}
