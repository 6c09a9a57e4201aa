import type { Reader } from '../../jobs/reader.js';
import { sourceAt } from '../../places/resolve-path.js';
import type { Converter } from '../csv/csv-parser.js';
import type { CsvReaderOptions } from '../csv/csv-reader.js';
import { plainObjects, validatedObjects } from '../csv/objects.js';
import { checkValueOptions, type CsvOptions } from '../csv/options.js';
import { expectationsOf } from '../csv/schema-types.js';
import { seriesReader } from '../text/file-series.js';
import { checkPaths } from '../text/options.js';
import type { FormatOptions } from '../values/index.js';
import { ParquetFile } from './parquet-file.js';
import { ParquetSession, parquetView, type Part, type Position, verify } from './session.js';
import { type TypedRow, type TypedSheet, typedSheet } from './typed-row.js';

/** What to make of each row of a Parquet file: an object of texts by column name, unless said here. */
export interface ParquetReaderOptions<Item = Record<string, string>>
  extends FormatOptions, Pick<CsvReaderOptions<Item>, 'map' | 'schema' | 'nulls' | 'formats'> {}

/** @internal As `parquetReader`, with options that have been checked. */
export function parquetReaderFor<Item>(
  paths: readonly string[],
  options: CsvOptions,
  converterFor: (sheet: TypedSheet) => (row: TypedRow) => Item | Promise<Item>,
): Reader<Item> {
  return seriesReader<Item, Position, Part>(paths, {
    kind: 'parquetReader',
    view: parquetView,
    async open({ path, label }, tell, _, part, position) {
      const file = await ParquetFile.open(await sourceAt(path), label);
      try {
        await verify(file, position, part);
        const sheet = await typedSheet(file, options, position?.state, tell);
        return new ParquetSession(file, sheet, converterFor(sheet), position, part);
      } catch (error) {
        await file.close();
        throw error;
      }
    },
    async split({ path, label }, _, count) {
      const file = await ParquetFile.open(await sourceAt(path), label);
      await file.close();
      const { rowCount } = file;
      const parts = Math.min(count, rowCount);
      return Array.from({ length: parts }, (_, at) => {
        const [from, until] = [at, at + 1].map((edge) => Math.round((edge * rowCount) / parts)) as [number, number];
        return { part: { from, until, rowCount }, records: until - from };
      });
    },
  });
}

/**
 * Reads a Parquet file, or several, with the rows of `csvReader`. Every value keeps its digits, and lists, maps and
 * structs arrive as JSON text. A resume goes straight to its row: the file may be written anew with later rows corrected.
 */
export function parquetReader<Item = Record<string, string>>(
  path: string | readonly string[],
  options: ParquetReaderOptions<Item> = {},
): Reader<Item> {
  const paths = checkPaths('parquetReader', path);
  checkValueOptions('parquetReader', options, ['map', 'schema', 'nulls', 'formats'], {});
  const { map, schema } = options;
  return parquetReaderFor(
    paths,
    options,
    ({ columns }) =>
      map ??
      (schema
        ? validatedObjects(columns, schema, expectationsOf(schema))
        : (plainObjects(columns, (row, index) => (row as TypedRow).spelled(index) ?? '') as Converter<Item>)),
  );
}
