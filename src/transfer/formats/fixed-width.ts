import { basename } from 'node:path';
import { propertyOf, type TextRow } from '../../databases/tables/catalog.js';
import { fieldList } from '../../formats/fixed-width/fields.js';
import { asTable, checkFixedWidthOptions } from '../../formats/fixed-width/options.js';
import { padded } from '../../formats/fixed-width/pad.js';
import { fileWriter } from '../../formats/text/file-writer.js';
import { TextFile } from '../../formats/text/text-file.js';
import { ConfigurationError } from '../../jobs/errors.js';
import { type Clues, type FileOptions, NUMBER_KINDS, type Source, type Target } from './contract.js';
import { tableSource } from './csv-source.js';
import { withoutZones } from './value-options.js';

const OWNER = 'A fixed-width file';

export async function fixedWidthSource(path: string, chosen: FileOptions, clues: Clues = {}): Promise<Source> {
  const { widths, columns } = chosen;
  if (!widths) throw new ConfigurationError(`${OWNER} needs \`widths\`, such as 5,10,8.`);
  if (columns && columns.length !== widths.length) {
    throw new ConfigurationError(`\`columns\` names ${columns.length} fields, and \`widths\` has ${widths.length}.`);
  }
  const given = Object.entries(withoutZones(chosen)).filter(([name]) => name !== 'format' && name !== 'widths');
  checkFixedWidthOptions(OWNER, Object.fromEntries(given), ['columns']);
  const options = asTable(fieldList(OWNER, widths), Object.fromEntries(given));
  const file = await TextFile.open({ path, label: basename(path) }, () => undefined, options.encoding);
  return tableSource(file, options, clues);
}

/** It has no header, since a column's name need not fit its width. */
export const fixedWidthTarget: Target = (path, columns, { widths = [], unit = 'characters' }) => {
  const fields = columns.map(({ name, kind, toPlain }, at) => {
    const align = NUMBER_KINDS.includes(kind) ? 'right' : 'left';
    return { name, width: widths[at]!, align, property: propertyOf(at), toPlain } as const;
  });
  return fileWriter(path, {
    kind: 'exportWriter',
    settings: JSON.stringify({ widths, unit, columns: columns.map(({ name }) => name) }),
    encoder: () => ({
      preamble: '',
      encode(item, output) {
        const cells = fields.map((field) => {
          const text = (item as TextRow)[field.property];
          return padded(text != null && field.toPlain ? field.toPlain(text) : text, field, unit);
        });
        output.add(`${cells.join('')}\n`);
      },
    }),
  });
};
