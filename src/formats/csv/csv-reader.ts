import type { StandardSchemaV1 } from '@standard-schema/spec';
import { ConfigurationError } from '../../jobs/errors.js';
import type { Reader } from '../../jobs/reader.js';
import { knownName, type Known } from '../sheet/frames.js';
import type { Kind } from '../sheet/kinds.js';
import { fileReader } from '../text/file-reader.js';
import { checkPaths } from '../text/options.js';
import type { FileFormat } from '../text/parser-contract.js';
import type { Columns } from './columns.js';
import { openCsv, type Converter } from './csv-parser.js';
import type { CsvRow } from './csv-row.js';
import { checkLayout } from './layout/compare.js';
import { LAYOUT_RULE, loadLayout, overridden, type SavedLayout } from './layout/saved.js';
import { plainObjects, validatedObjects } from './objects.js';
import { mixedFormat } from './mixed/format.js';
import type { LineTypes, MixedCsvOptions } from './mixed/options.js';
import { checkCsvOptions, type CsvOptions, type TableOptions } from './options.js';
import type { CsvRecord } from './records.js';
import { expectationsOf } from './schema-types.js';

/** How to read a CSV file, and what to make of each record: an object of texts by header name, unless said here. */
export interface CsvReaderOptions<Item = Record<string, string>> extends CsvOptions {
  /** A layout that `towpath inspect --save` wrote, or its path. Nothing is guessed, and a file that differs is refused. */
  layout?: string | SavedLayout;
  /** Makes the item. What it throws makes the record a bad one. It may be called more than once for a record. */
  map?: (row: CsvRow) => Item | Promise<Item>;
  /** Validates an object by header name, whose cells are read as the types that the schema takes. */
  schema?: StandardSchemaV1<unknown, Item>;
}

/** Reads a file that mixes types of line, such as header, detail and trailer, each with a map and a width of its own. */
export function csvReader<Types extends LineTypes>(
  path: string | readonly string[],
  options: MixedCsvOptions<Types>,
): Reader<Awaited<ReturnType<Types[keyof Types]>>>;
/**
 * Reads a CSV file, or several by a glob pattern or a list, gzipped or not, in bounded memory. Every line is read as a
 * record, given as a bad one or reported as passed over. A resume goes on at the checkpoint: the file may be corrected
 * after that place, and a change before it is refused. All workers must see a local path alike.
 */
export function csvReader<Item = Record<string, string>>(
  path: string | readonly string[],
  options?: CsvReaderOptions<Item>,
): Reader<Item>;
export function csvReader(
  path: string | readonly string[],
  options: CsvReaderOptions<unknown> & Partial<MixedCsvOptions> = {},
): Reader<unknown> {
  if (options?.types !== undefined) {
    return fileReader(checkPaths('csvReader', path), mixedFormat({ ...options, types: options.types }));
  }
  if (options?.typeOf) throw new ConfigurationError('csvReader: `typeOf` chooses among `types`, so give those too.');
  const paths = checkPaths('csvReader', path);
  checkCsvOptions(options, { layout: LAYOUT_RULE });
  const { layout, map, schema, ...given } = options;
  const known = schema && knownOf(schema);
  if (!layout) return csvReaderFor(paths, options, known);
  const pinned = async (): Promise<Reader<unknown>> => {
    const saved = overridden(await loadLayout(layout), given);
    return csvReaderFor(paths, { ...saved.options, map, schema }, known, saved);
  };
  return {
    kind: 'csvReader',
    paths,
    open: async (context) => (await pinned()).open(context),
    partition: async (count, context) => (await pinned()).partition!(count, context),
  };
}

/** As `csvReader`, with options that have been checked, for rows that are meant for the `known` columns. */
export function csvReaderFor<Item>(
  paths: readonly string[],
  options: CsvReaderOptions<Item> & TableOptions,
  known: Known | undefined,
  layout?: SavedLayout,
): Reader<Item> {
  return fileReader(paths, tableFormat(options, known, layout));
}

export function tableFormat<Item>(
  options: CsvReaderOptions<Item> & TableOptions,
  known: Known | undefined,
  layout?: SavedLayout,
): FileFormat<CsvRecord, Item> {
  const { map, schema } = options;
  const converterFor = (columns: Columns): Converter<Item> =>
    map ??
    (schema ? validatedObjects(columns, schema, expectationsOf(schema)) : (plainObjects(columns) as Converter<Item>));
  return {
    kind: options.ruler ? 'fixedWidthReader' : 'csvReader',
    encoding: options.encoding,
    async open(file, lines, saved, margins) {
      if (layout && saved === undefined) await checkLayout(file, layout);
      return openCsv(file, lines, saved, options, converterFor, known, margins);
    },
  };
}

export function knownOf(schema: StandardSchemaV1): Known {
  const kindOf = (read = ''): Kind | undefined =>
    /Number|Integer|Bigint/.test(read) ? 'number' : /Date|Day|Timestamp/.test(read) ? 'date' : undefined;
  return new Map([...expectationsOf(schema)].map(([name, { read }]) => [knownName(name), kindOf(read)]));
}
