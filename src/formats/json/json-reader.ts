import type { Reader } from '../../jobs/reader.js';
import { documentReader } from '../documents/reader.js';
import type { JsonlReaderOptions } from '../jsonl/jsonl-reader.js';
import { jsonView } from './splitter.js';

/** How to read a JSON document, and what to make of each record: its value, unless said here. */
export interface JsonReaderOptions<Item = unknown> extends Omit<JsonlReaderOptions<Item>, 'encoding'> {
  /** The path of the array within an object, such as `data.items`. Default: the document is the array. */
  record?: string;
  /** Any that iconv-lite knows. Default: UTF-8, or UTF-16 where that shows. */
  encoding?: string;
}

/**
 * Reads the elements of a JSON array in bounded memory, and resumes as `csvReader` does. An element that is not JSON is
 * a bad record; a document that is cut off fails the step. A number that a float would change arrives as a string.
 */
export function jsonReader<Item = unknown>(
  path: string | readonly string[],
  options: JsonReaderOptions<Item> = {},
): Reader<Item> {
  return documentReader('jsonReader', path, options, jsonView);
}
