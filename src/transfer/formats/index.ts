import { ConfigurationError } from '../../jobs/errors.js';
import type { Clues, FileOptions, OpenSource, Source, Target } from './contract.js';
import { csvSource } from './csv-source.js';
import { csvTarget } from './csv-target.js';
import { jsonlSource } from './jsonl-source.js';
import { jsonlTarget } from './jsonl-target.js';

/** By the names that are stored with an execution. */
export const SOURCES: Record<NonNullable<FileOptions['format']>, { extensions: string[]; open: OpenSource }> = {
  csv: { extensions: ['csv'], open: csvSource },
  jsonl: { extensions: ['jsonl', 'ndjson', 'json'], open: jsonlSource },
};

export const TARGETS: Record<string, { extensions: string[]; writer: Target }> = {
  csv: { extensions: ['csv'], writer: csvTarget('csv', ',') },
  tsv: { extensions: ['tsv'], writer: csvTarget('tsv', '\t') },
  jsonl: { extensions: ['jsonl', 'ndjson'], writer: jsonlTarget },
};

function byExtension<Name extends string>(
  formats: Record<Name, { extensions: string[] }>,
  path: string,
): Name | undefined {
  const extension = /\.(\w+?)(?:\.gz)?$/i.exec(path)?.[1]?.toLowerCase() ?? '';
  return (Object.keys(formats) as Name[]).find((name) => formats[name].extensions.includes(extension));
}

/** A file that no format claims is taken for CSV. */
export function openSource(path: string, options: FileOptions, clues?: Clues): Promise<Source> {
  return SOURCES[options.format ?? byExtension(SOURCES, path) ?? 'csv'].open(path, options, clues);
}

export function targetFormatOf(path: string): string {
  const format = byExtension(TARGETS, path);
  if (format) return format;
  const known = Object.values(TARGETS).flatMap(({ extensions }) => extensions.map((extension) => `.${extension}`));
  throw new ConfigurationError(
    `${path} must end in ${known.slice(0, -1).join(', ')} or ${known.at(-1)}, and may add .gz.`,
  );
}
