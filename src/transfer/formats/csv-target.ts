import { type Column, propertyOf, type TextRow } from '../../databases/tables/catalog.js';
import { CsvEncoder } from '../../formats/csv/csv-encoder.js';
import type { Encoder } from '../../formats/text/encoder-contract.js';
import type { Target } from './contract.js';
import { BOM, guardedName, markedHeader } from './csv-export-mark.js';
import { textTarget } from './text-target.js';

export function csvTarget(format: string, delimiter: string): Target {
  return (path, columns, { bom }) =>
    textTarget(path, { format, bom, columns }, () => csvEncoder(columns, delimiter, bom));
}

function csvEncoder(columns: readonly Column[], delimiter: string, bom: boolean): Encoder {
  const properties = columns.map((_, index) => propertyOf(index));
  const settings = { delimiter, header: false, columns: properties, bom: false, escapeFormulas: true, lineEnd: '\n' };
  const encoder = new CsvEncoder(settings, undefined);
  const respelled = columns.flatMap(({ toPlain }, index) => (toPlain ? { property: propertyOf(index), toPlain } : []));
  const header = markedHeader(
    columns.map(({ name }) => guardedName(name)),
    delimiter,
  );
  return {
    preamble: bom && !header.startsWith(BOM) ? BOM + header : header,
    encode(item, output) {
      const row = item as TextRow;
      for (const { property, toPlain } of respelled) if (row[property] != null) row[property] = toPlain(row[property]);
      encoder.encode(row, output);
    },
  };
}
