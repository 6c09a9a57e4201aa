import type { TextFile } from '../../text/text-file.js';
import type { SavedFormats } from '../../values/column-formats.js';
import type { FormatOptions } from '../../values/index.js';
import { openCsv } from '../csv-parser.js';
import type { CsvRow } from '../csv-row.js';
import type { CsvOptions } from '../options.js';
import { detectLayout } from './detect.js';
import type { Layout } from './layout.js';
import { overridden, type SavedLayout } from './saved.js';
import { formatName, surveyFile } from './survey.js';

const SAMPLE_RECORDS = 1000;

/** Turns all that is guessed about a file into options. */
export async function layoutToSave(file: TextFile, given: CsvOptions): Promise<SavedLayout> {
  const layout = await detectLayout(file, given);
  const { footer } = await surveyFile(file, layout, given);
  const options: CsvOptions = {
    encoding: file.encoding.name,
    ...layout.options,
    footer: footer?.rows ?? 0,
    formats: formatsOf(layout, await guessFormats(file, layout, given)),
  };
  const shift = layout.rowNames ? 1 : 0;
  const columns = layout.columns.map((name, at) => ({ name, holds: layout.kinds![at + shift]! }));
  const header = given.columns && layout.headerCells?.[0];
  const saved = overridden({ version: 1, options, columns, header, footer: footer?.word, chosen: [] }, given);
  const chosen = Object.keys(given).filter((name) => given[name as keyof CsvOptions] !== undefined);
  return JSON.parse(JSON.stringify({ ...saved, chosen })) as SavedLayout;
}

/** Reads the first records, each cell as what its column holds. */
function guessFormats(file: TextFile, { kinds = [], rowNames }: Layout, options: CsvOptions): Promise<SavedFormats> {
  const readAll = (row: CsvRow): void => {
    for (const [at, kind] of kinds.slice(rowNames ? 1 : 0).entries()) {
      try {
        row[kind === 'number' ? 'optionalDecimal' : kind === 'date' ? 'optionalTimestamp' : 'optionalString'](at);
      } catch {
        // A cell that cannot be read pins nothing.
      }
    }
  };
  return file.scan(async (lines) => {
    const parser = await openCsv(file, lines, undefined, options, () => readAll);
    for (let count = 0; count < SAMPLE_RECORDS && !lines.exhausted;) {
      const record = parser.next(Infinity);
      if (!record) await parser.fill!();
      else if (++count && !record.fault) await parser.convert(record);
    }
    return (parser.state() as { formats: SavedFormats }).formats;
  });
}

function formatsOf({ columns }: Layout, guesses: SavedFormats): Record<string, FormatOptions> {
  const all = Object.entries(guesses).map(([key, guess]) => ({ index: Number(key.split(' ')[1]), ...guess }));
  const own = all.map(optionsOf);
  // Whole numbers show no mark. They get the one that the other columns agree on.
  const marks = [...new Set(own.flatMap(({ decimal }) => decimal ?? []))];
  const formats = all.map(({ index, head }, at) => {
    const decimal = own[at]!.decimal ?? (head.kind === 'number' && marks.length === 1 ? marks[0] : undefined);
    return [formatName(columns, index), { ...own[at], decimal }] as const;
  });
  return Object.fromEntries(formats.filter(([, format]) => Object.values(format).some(Boolean)));
}

function optionsOf({ head, whole, meanings = {} }: SavedFormats[string]): FormatOptions {
  const format = whole ?? head;
  const { percent, negative, currency, century, formulas, likelyZones } = meanings;
  const shared: FormatOptions = { formulas: formulas === 'value' ? formulas : undefined };
  if (format.kind === 'number') {
    const grouped = format.integerGrouping && (format.integerGrouping === '.' ? ',' : '.');
    return {
      decimal: format.decimal ?? (format.plainPoint ? '.' : grouped),
      percent: percent === 'number' || percent === 'fraction' ? percent : undefined,
      currency: currency?.length === 1 ? currency[0] : undefined,
      negative,
    };
  }
  if (format.kind !== 'date') return shared;
  return {
    dateFormat: format.pattern ?? (format.order === 'iso' ? 'ymd' : format.order),
    century: century === undefined ? undefined : century % 10_000 === 1231 ? Math.floor(century / 10_000) - 99 : 'past',
    zones: likelyZones && Object.keys(likelyZones).length > 0 ? likelyZones : undefined,
  };
}
