import type { Reader } from '../../jobs/reader.js';
import { type DocumentOptions, documentReader } from '../documents/reader.js';
import { documentView } from '../documents/view.js';
import type { JsonlReaderOptions } from '../jsonl/jsonl-reader.js';
import type { View } from '../text/text-file.js';

/** How to read an XML document, and what to make of each record: an object of its attributes and children, unless said here. */
export interface XmlReaderOptions<Item = Record<string, unknown>> extends Omit<
  JsonlReaderOptions<Item>,
  'encoding' | 'map'
> {
  /** The element that repeats: its name without a prefix, or the end of its path, such as `Stmt/Ntry`. Default: the root's children. */
  record?: string;
  /** Makes the item. What it throws makes the record a bad one. */
  map?: (value: Record<string, unknown>, place: { line: number }) => Item | Promise<Item>;
  /** In place of what the document declares. A byte-order mark wins. */
  encoding?: string;
}

export const xmlView = (options: DocumentOptions): View =>
  documentView(
    JSON.stringify([options.record, options.encoding]),
    async (label) => new (await import('./splitter.js')).XmlSplitter(label, options),
  );

/**
 * Reads the records of an XML document in bounded memory, and resumes as `csvReader` does. Every value is text. Malformed
 * XML fails the step, with its line and column. No DTD or entity is fetched or expanded.
 */
export function xmlReader<Item = Record<string, unknown>>(
  path: string | readonly string[],
  options: XmlReaderOptions<Item> = {},
): Reader<Item> {
  return documentReader('xmlReader', path, options as JsonlReaderOptions<Item>, xmlView);
}
