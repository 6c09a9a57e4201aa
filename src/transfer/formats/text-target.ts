import type { Column, TextRow } from '../../databases/tables/catalog.js';
import type { OutputFormat } from '../../formats/text/encoder-contract.js';
import { fileWriter } from '../../formats/text/file-writer.js';
import type { Writer } from '../../jobs/writer.js';

/** The file writer behind `csvWriter` and `jsonlWriter`, for values that are already text. Its settings are stored. */
export function textTarget(
  path: string,
  { format, bom, columns }: { format: string; bom: boolean; columns: readonly Column[] },
  encoder: OutputFormat['encoder'],
  packing?: OutputFormat['packing'],
): Writer<TextRow> {
  const settings = JSON.stringify({ format, bom, columns: columns.map(({ name }) => name) });
  return fileWriter(path, { kind: 'exportWriter', settings, encoder, packing });
}
