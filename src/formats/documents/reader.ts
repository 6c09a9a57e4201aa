import type { Reader } from '../../jobs/reader.js';
import { converterFor, type JsonlReaderOptions } from '../jsonl/jsonl-reader.js';
import { fileReader } from '../text/file-reader.js';
import { checkOptions, checkPaths, type Rule, SHARED_RULES } from '../text/options.js';
import type { View } from '../text/text-file.js';
import { documentParser } from './view.js';

export type DocumentOptions = { record?: string | undefined; encoding?: string | undefined };

export const RECORD_RULE: Rule = [
  (value: unknown): boolean => typeof value === 'string' && value !== '',
  'a name or a path',
];

export function documentReader<Item>(
  kind: string,
  path: string | readonly string[],
  options: JsonlReaderOptions<Item> & DocumentOptions,
  viewFor: (options: DocumentOptions) => View,
): Reader<Item> {
  const paths = checkPaths(kind, path);
  checkOptions(kind, options, { ...SHARED_RULES, record: RECORD_RULE });
  return fileReader(paths, {
    kind,
    encoding: 'utf-8',
    view: viewFor(options),
    open: (file, lines) => Promise.resolve(documentParser(lines, converterFor(file, options))),
  });
}
