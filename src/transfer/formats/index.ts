import { decoderFor, encodingShownBy } from '../../formats/documents/decoder.js';
import { jsonView } from '../../formats/json/splitter.js';
import { ENCRYPTED_PARQUET, PARQUET } from '../../formats/parquet/signature.js';
import { OLD_WORKBOOK, ZIP } from '../../formats/xlsx/signatures.js';
import { xmlView } from '../../formats/xml/xml-reader.js';
import { ConfigurationError } from '../../jobs/errors.js';
import { headOf } from '../../places/content-stream.js';
import { sourceAt } from '../../places/resolve-path.js';
import type { Clues, FileOptions, OpenSource, Source, Target } from './contract.js';
import { csvSource } from './csv-source.js';
import { csvTarget } from './csv-target.js';
import { fixedWidthSource, fixedWidthTarget } from './fixed-width.js';
import { jsonlSource } from './jsonl-source.js';
import { jsonlTarget, jsonTarget } from './jsonl-target.js';
import { parquetSource, parquetTarget } from './parquet.js';
import { xlsxSource, xlsxTarget } from './xlsx.js';
import { xmlTarget } from './xml-target.js';

/** By the names that are stored with an execution. */
export const SOURCES: Record<NonNullable<FileOptions['format']>, { extensions: string[]; open: OpenSource }> = {
  csv: { extensions: ['csv'], open: csvSource },
  jsonl: { extensions: ['jsonl', 'ndjson', 'json'], open: (path, options) => jsonlSource(path, options) },
  json: {
    extensions: [],
    open: (path, options) => jsonlSource(path, options, { title: 'JSON', kind: 'jsonReader', viewFor: jsonView }),
  },
  xml: {
    extensions: ['xml'],
    open: (path, options) =>
      jsonlSource(path, options, { title: 'XML', kind: 'xmlReader', viewFor: xmlView, isUntyped: true }),
  },
  'fixed-width': { extensions: [], open: fixedWidthSource },
  xlsx: { extensions: ['xlsx', 'xlsm'], open: xlsxSource },
  parquet: { extensions: ['parquet'], open: parquetSource },
};

export const TARGETS: Record<string, { extensions: string[]; writer: Target }> = {
  csv: { extensions: ['csv'], writer: csvTarget('csv', ',') },
  tsv: { extensions: ['tsv'], writer: csvTarget('tsv', '\t') },
  jsonl: { extensions: ['jsonl', 'ndjson'], writer: jsonlTarget },
  json: { extensions: ['json'], writer: jsonTarget },
  xml: { extensions: ['xml'], writer: xmlTarget },
  'fixed-width': { extensions: [], writer: fixedWidthTarget },
  xlsx: { extensions: ['xlsx'], writer: xlsxTarget },
  parquet: { extensions: ['parquet'], writer: parquetTarget },
};

function byExtension<Name extends string>(
  formats: Record<Name, { extensions: string[] }>,
  path: string,
): Name | undefined {
  const extension = /\.(\w+?)(?:\.gz)?$/i.exec(path)?.[1]?.toLowerCase() ?? '';
  return (Object.keys(formats) as Name[]).find((name) => formats[name].extensions.includes(extension));
}

/** What a file's beginning shows it to be, given what its name says. */
function byContent(head: Buffer, named: string | undefined, { record }: FileOptions): keyof typeof SOURCES | undefined {
  if ([ZIP, OLD_WORKBOOK].includes(head.toString('latin1', 0, 4))) return 'xlsx';
  // Text may begin with the same letters, but not with a control character after them.
  if (
    [PARQUET, ENCRYPTED_PARQUET].includes(head.toString('latin1', 0, 4)) &&
    head.subarray(4, 64).some((byte) => byte < 9)
  )
    return 'parquet';
  const text = decoderFor(encodingShownBy(head) ?? 'utf-8')(head).trimStart();
  if (/^<\?xml\s/.test(text) || (named === undefined && record !== undefined && text[0] === '<')) return 'xml';
  if (named === 'csv' || named === 'xml') return undefined;
  if (/^\[\s*(\{\s*["}]|\]\s*$)/.test(text)) return 'json';
  if (/^\{\s*\n/.test(text) || (record !== undefined && /^[[{]/.test(text))) return 'json';
  return /^\{\s*"/.test(text) ? 'jsonl' : undefined;
}

/** A file that no format claims is taken for CSV. */
export async function openSource(path: string, options: FileOptions, clues?: Clues): Promise<Source> {
  let { format = options.widths && 'fixed-width' } = options;
  if (!format) {
    const source = await sourceAt(path);
    const named = byExtension(SOURCES, source.name ?? path);
    format = byContent(await headOf(source), named, options) ?? named ?? 'csv';
  }
  return SOURCES[format].open(path, options, clues);
}

export function targetFormatOf(path: string): string {
  const format = byExtension(TARGETS, path);
  if (format) return format;
  const known = Object.values(TARGETS).flatMap(({ extensions }) => extensions.map((extension) => `.${extension}`));
  throw new ConfigurationError(
    `${path} must end in ${known.slice(0, -1).join(', ')} or ${known.at(-1)}, and may add .gz.`,
  );
}
