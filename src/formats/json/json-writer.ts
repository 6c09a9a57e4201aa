import type { Writer } from '../../jobs/writer.js';
import { enclosing } from '../documents/enclosing.js';
import { encode } from '../jsonl/jsonl-writer.js';
import { fileWriter } from '../text/file-writer.js';

/** Of lines of JSON. */
export const AS_ARRAY = enclosing('[\n', ']\n', ',');

/** Writes the items as one JSON array, an element to a line. Exactly once, and with the values of `jsonlWriter`. */
export function jsonWriter<Item = unknown>(path: string): Writer<Item> {
  return fileWriter(path, {
    kind: 'jsonWriter',
    settings: '{}',
    packing: AS_ARRAY,
    encoder: () => ({ preamble: '', encode }),
  });
}
