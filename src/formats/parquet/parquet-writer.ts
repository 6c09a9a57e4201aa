import { ConfigurationError } from '../../jobs/errors.js';
import { isPlainObject } from '../../jobs/json.js';
import { didYouMean } from '../../jobs/suggest.js';
import type { Writer } from '../../jobs/writer.js';
import { fileWriter } from '../text/file-writer.js';
import { type Grid, objectEncoder } from '../text/object-encoder.js';
import { checkOptions, type Rule } from '../text/options.js';
import { cellOf, lineOf, typeNamed, TYPES } from './column-types.js';
import { parquetFormat } from './packing.js';
import type { ParquetType } from './type-names.js';

/** The options of `parquetWriter`. */
export interface ParquetWriterOptions {
  /** The fields to write, in order. By default those of the first item, and an item that has others is refused. */
  columns?: readonly string[];
  /** The types of columns, by name. Any other has the type that all its values have, or else is text. */
  types?: Readonly<Record<string, ParquetType>>;
}

const RULES: Record<keyof ParquetWriterOptions, Rule> = {
  columns: [
    (list) =>
      Array.isArray(list) &&
      list.length > 0 &&
      new Set(list.filter((name) => typeof name === 'string')).size === list.length,
    'a list of different field names',
  ],
  types: [
    (types) => isPlainObject(types) && Object.values(types).every(typeNamed),
    `an object with one of these for a column: ${Object.keys(TYPES).join(', ')}, decimal(12,2)`,
  ],
};

/**
 * Writes objects as a Parquet file. Exactly once, like `csvWriter`. A value that its column's type would change makes a
 * bad record.
 */
export function parquetWriter<Item extends object = object>(
  path: string,
  options: ParquetWriterOptions = {},
): Writer<Item> {
  checkOptions('parquetWriter', options, RULES);
  const { columns, types = {} } = options;
  const typed = new Map(Object.entries(types).map(([name, type]) => [name, typeNamed(type)]));

  function top(names: string[], isPart: boolean): string {
    const stray = [...typed.keys()].find((name) => !names.includes(name));
    if (stray === undefined) return isPart ? '' : lineOf(names);
    throw new ConfigurationError(
      `parquetWriter: \`types\` names ${JSON.stringify(stray)}, which is not among the columns.${didYouMean(stray, names) || ' List them in the option columns.'}`,
    );
  }
  const row: Grid['row'] = (values, names) =>
    lineOf(values.map((value, at) => cellOf(value, typed.get(names[at]!), names[at]!)));

  return fileWriter(path, {
    kind: 'parquetWriter',
    settings: JSON.stringify({ columns, types }),
    ...parquetFormat(path, (name) => typed.get(name)),
    encoder: (known, isPart) => objectEncoder({ top: (names) => top(names, isPart), row }, columns, known),
  });
}
