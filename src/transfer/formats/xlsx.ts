import { basename } from 'node:path';
import { type Column, propertyOf, type TextRow } from '../../databases/tables/catalog.js';
import { TextFile } from '../../formats/text/text-file.js';
import { cellOf, dateCell, headerOf, numberCell, rowOf, textCell } from '../../formats/xlsx/cells.js';
import { asTable, checkXlsxOptions, sheetView, xlsxReaderFor } from '../../formats/xlsx/xlsx-reader.js';
import { workbookFormat } from '../../formats/xlsx/xlsx-writer.js';
import { fileWriter } from '../../formats/text/file-writer.js';
import { type Clues, type FileOptions, NUMBER_KINDS, type Source, type Target } from './contract.js';
import { tableSource } from './csv-source.js';
import { withoutZones } from './value-options.js';

export async function xlsxSource(path: string, chosen: FileOptions, clues: Clues = {}): Promise<Source> {
  const given = Object.entries(withoutZones(chosen)).filter(([name]) => name !== 'format');
  const options = Object.fromEntries(given) as FileOptions;
  checkXlsxOptions('A workbook', options);
  const name = { path, label: basename(path) };
  const file = await TextFile.open(name, () => undefined, 'utf-8', undefined, sheetView(options.sheet));
  return tableSource(file, asTable(options), clues, (map) => xlsxReaderFor([path], { ...options, map }, clues.known));
}

function cellFor({ kind }: Column): (text: string, column: string) => string {
  if (NUMBER_KINDS.includes(kind)) return numberCell;
  if (kind === 'date' || kind === 'timestamp' || kind === 'instant') return dateCell;
  if (kind !== 'boolean') return textCell;
  return (text, column) => cellOf(text === 'true' || text === 'false' ? text === 'true' : text, column);
}

export const xlsxTarget: Target = (path, columns) => {
  const names = columns.map(({ name }) => name);
  const fields = columns.map((column, at) => ({ ...column, property: propertyOf(at), cell: cellFor(column) }));
  return fileWriter(path, {
    kind: 'exportWriter',
    settings: JSON.stringify({ format: 'xlsx', columns: names }),
    ...workbookFormat(path),
    encoder: () => ({
      preamble: headerOf(names),
      encode(item, output) {
        const cells = fields.map(({ name, property, toPlain, cell }) => {
          const text = (item as TextRow)[property];
          return text == null ? '<c/>' : cell(toPlain ? toPlain(text) : text, name);
        });
        output.add(rowOf(cells));
      },
    }),
  });
};
