import { basename } from 'node:path';
import { csvReader } from '../../formats/csv/csv-reader.js';
import { detectLayout } from '../../formats/csv/layout/detect.js';
import { checkCsvOptions, type CsvOptions } from '../../formats/csv/options.js';
import { TextFile } from '../../formats/text/text-file.js';
import { readMark } from './csv-export-mark.js';
import type { FileOptions, Source } from './contract.js';
import { withoutZones } from './value-options.js';

/** What an export is known to be, so that nothing is guessed. */
const AS_EXPORTED: CsvOptions = {
  encoding: 'utf-8',
  header: 1,
  footer: 0,
  decimal: '.',
  keepEmptyRows: true,
  unescapeFormulas: true,
};

export async function csvSource(path: string, chosen: FileOptions): Promise<Source> {
  const given = Object.entries(withoutZones(chosen)).filter(([name]) => name !== 'format');
  const mark = await readMark(path);
  const options: CsvOptions = {
    ...(mark && { ...AS_EXPORTED, delimiter: mark.delimiter }),
    ...Object.fromEntries(given),
  };
  checkCsvOptions(options);
  const label = basename(path);
  const layout = await detectLayout(await TextFile.open({ path, label }, () => undefined, options.encoding), options);
  return {
    label,
    headers: mark && !chosen.columns && options.header === 1 ? mark.names : layout.columns,
    isLiteral: !!mark || !!options.nulls,
    quotesAll: !mark && layout.quotesAll,
    notes: mark ? ['read as an export of towpath: the apostrophe before a formula is not part of the text.'] : [],
    reader: (map) => csvReader(path, { ...options, map }),
  };
}
