import { basename } from 'node:path';
import { layoutFor } from '../../formats/csv/csv-parser.js';
import { csvReaderFor } from '../../formats/csv/csv-reader.js';
import type { CsvRow } from '../../formats/csv/csv-row.js';
import { checkLayout } from '../../formats/csv/layout/compare.js';
import { layoutToSave } from '../../formats/csv/layout/save.js';
import { loadLayout } from '../../formats/csv/layout/saved.js';
import { checkCsvOptions, type CsvOptions, type TableOptions } from '../../formats/csv/options.js';
import { guessesIn } from '../../formats/text/file-series.js';
import { quote } from '../../formats/text/message-phrases.js';
import { TextFile } from '../../formats/text/text-file.js';
import { ConfigurationError, DataSourceError } from '../../jobs/errors.js';
import type { Reader } from '../../jobs/reader.js';
import { readMark } from './csv-export-mark.js';
import { type Clues, type FileOptions, MEANT_FOR, type Source } from './contract.js';
import { withoutZones } from './value-options.js';

/** What an export is known to be, so that nothing is guessed. */
const AS_EXPORTED: CsvOptions = {
  encoding: 'utf-8',
  quote: '"',
  escape: false,
  quotedLines: false,
  header: 1,
  headerRows: 1,
  footer: 0,
  decimal: '.',
  keepEmptyRows: true,
  unescapeFormulas: true,
};

export async function csvSource(path: string, chosen: FileOptions, { known, cursor }: Clues = {}): Promise<Source> {
  const stray = Object.keys(MEANT_FOR).find((name) => chosen[name as keyof FileOptions] !== undefined);
  if (stray) throw new ConfigurationError(`\`${stray}\` is for ${MEANT_FOR[stray]}, and ${path} is read as CSV.`);
  const mark = await readMark(path);
  const forReader = (options: FileOptions): CsvOptions => ({
    ...(mark && { ...AS_EXPORTED, delimiter: mark.delimiter }),
    ...Object.fromEntries(Object.entries(options).filter(([name]) => name !== 'format' && name !== 'layout')),
  });
  const options = forReader(withoutZones(chosen));
  checkCsvOptions(options);
  const label = basename(path);
  const file = await TextFile.open({ path, label }, () => undefined, options.encoding);
  const saved = chosen.layout && (await loadLayout(chosen.layout));
  if (saved) await checkLayout(file, saved);
  const table = await tableSource(file, options, { known, cursor });
  return {
    ...table,
    headers: mark && !chosen.columns && options.header === 1 ? mark.names : table.headers,
    isLiteral: !!mark || table.isLiteral,
    quotesAll: !mark && table.quotesAll,
    notes: mark ? ['read as an export of towpath: the apostrophe before a formula is not part of the text.'] : [],
    layout: async () => saved || layoutToSave(file, forReader(chosen)),
  };
}

/** A table in a text file, under options that have been checked. */
export async function tableSource(
  file: TextFile,
  options: TableOptions,
  { known, cursor }: Clues,
  readerOf = <Item>(map: (row: CsvRow) => Item): Reader<Item> =>
    csvReaderFor([file.source.path], { ...options, map }, known),
): Promise<Source> {
  const { label } = file;
  const layout = await layoutFor(file, guessesIn(cursor), options, known);

  // Cells are matched to columns by their place in this layout, so the reader must not have come to another.
  let seen: readonly string[] | undefined;
  function checked(row: CsvRow): CsvRow {
    if (row.columns !== seen && String(row.columns) !== String(layout.columns)) {
      throw new DataSourceError(
        `The import of ${label} began with the columns ${row.columns.map((name) => quote(name)).join(', ')}. ` +
          'To resume it, set `header` and `delimiter` to what it had; or begin anew with --from-start.',
      );
    }
    seen = row.columns;
    return row;
  }
  return {
    label,
    headers: layout.columns,
    isLiteral: !!options.nulls,
    quotesAll: layout.quotesAll,
    notes: [],
    reader: (map) => readerOf((row) => map(checked(row))),
  };
}
