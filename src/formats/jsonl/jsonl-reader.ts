import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { Reader } from '../../jobs/reader.js';
import { fileReader } from '../text/file-reader.js';
import type { TextRecord } from '../text/parser-contract.js';
import { checkOptions, checkPaths, SHARED_RULES } from '../text/options.js';
import type { TextFile } from '../text/text-file.js';
import { validate } from '../text/validate.js';
import { parseExactly } from './exact-parse.js';
import { openJsonl, parseLine } from './jsonl-parser.js';

/** How to read a JSON Lines file, and what to make of each line: its value, unless said here. */
export interface JsonlReaderOptions<Item = unknown> {
  /** Makes the item. What it throws makes the record a bad one. */
  map?: (value: unknown, place: { line: number }) => Item | Promise<Item>;
  /** Validates each value. */
  schema?: StandardSchemaV1<unknown, Item>;
  /** Any that iconv-lite knows. UTF-8, UTF-16 and Windows-1252 are recognised without it. A byte-order mark wins. */
  encoding?: string;
}

/**
 * Reads a file with one JSON value on each line, or several by a glob pattern or a list, gzipped or not. It resumes as
 * `csvReader` does. A number that a float would change arrives as a string with all its digits.
 */
export function jsonlReader<Item = unknown>(
  path: string | readonly string[],
  options: JsonlReaderOptions<Item> = {},
): Reader<Item> {
  const paths = checkPaths('jsonlReader', path);
  checkOptions('jsonlReader', options, SHARED_RULES);
  return fileReader(paths, {
    kind: 'jsonlReader',
    encoding: options.encoding,
    open: (file, lines, saved) => openJsonl(file, lines, saved, converterFor(file, options)),
  });
}

export function converterFor<Item>(
  file: TextFile,
  { map, schema }: JsonlReaderOptions<Item>,
): (record: TextRecord) => Item | Promise<Item> {
  let noted = false;
  const onLongNumber = (): void => {
    if (!noted) file.note('numbers with more digits than a float holds are read as strings.');
    noted = true;
  };
  const parse = (json: string): unknown => parseExactly(json, onLongNumber);
  return ({ line, text }) => {
    const value = parseLine(text, parse);
    if (map) return map(value, { line });
    return schema ? validate(schema, value, (path) => locate(value, path)) : (value as Item);
  };
}

function locate(root: unknown, path: string[]): { column: string; value: unknown } {
  const value = path.reduce((parent, key) => (parent as Record<string, unknown> | undefined)?.[key], root);
  return { column: path.join('.'), value };
}
