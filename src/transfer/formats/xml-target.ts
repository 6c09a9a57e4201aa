import { propertyOf, type TextRow } from '../../databases/tables/catalog.js';
import { xmlFormat } from '../../formats/xml/xml-writer.js';
import type { Target } from './contract.js';
import { textTarget } from './text-target.js';

export const xmlTarget: Target = (path, columns, { bom }) => {
  const { encoder, packing } = xmlFormat({}, (row) =>
    Object.fromEntries(
      columns.map(({ name, toPlain = String }, index) => {
        const text = (row as TextRow)[propertyOf(index)];
        return [name, text == null ? null : toPlain(text)];
      }),
    ),
  );
  return textTarget(path, { format: 'xml', bom, columns }, encoder, packing);
};
