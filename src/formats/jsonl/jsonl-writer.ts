import { knownOptions } from '../../jobs/checks.js';
import type { Writer } from '../../jobs/writer.js';
import { exactJson, unwritable } from '../values/exact-json.js';
import { fileWriter } from '../text/file-writer.js';
import { frameOf, type FrameOptions } from '../text/framing.js';
import type { TextBuffer } from '../text/text-buffer.js';

export function encode(item: unknown, output: TextBuffer): void {
  const exact = exactJson(item);
  if (exact === undefined) throw unwritable(undefined, 'no value');
  output.add(JSON.stringify(exact));
  output.add('\n');
}

/**
 * Writes each item as a line of JSON, compressed if the path ends in `.gz`. Exactly once: the file takes its name only
 * when it is complete, and is then byte for byte that of a run with no fault. Dates, bigints and bytes become strings.
 * An item with no exact form, such as one that holds NaN, is a bad record. All workers must see a local path alike.
 */
export function jsonlWriter<Item = unknown>(path: string, options: FrameOptions = {}): Writer<Item> {
  knownOptions(options, ['title', 'trailer'], 'jsonlWriter()');
  const frame = frameOf('jsonlWriter', {
    ...options,
    lineEnd: '\n',
    lineOf: (values) => JSON.stringify(exactJson(values)),
  });
  return fileWriter(path, { kind: 'jsonlWriter', settings: '{}', frame, encoder: () => ({ preamble: '', encode }) });
}
