import { DataSourceError } from '../../../jobs/errors.js';
import type { Known } from '../../sheet/frames.js';
import { namesOf } from '../../sheet/names.js';
import { extentOf, fits } from '../../sheet/rows.js';
import { decide } from '../../sheet/verdict.js';
import type { Lines } from '../../text/lines.js';
import type { TextFile } from '../../text/text-file.js';
import type { CsvOptions } from '../options.js';
import { MAX_COLUMNS, type CsvRecord } from '../records.js';
import { doubtOf, optionsOf } from './doubt.js';
import type { Layout } from './layout.js';
import { proposeReadings, type Reading } from './candidates.js';
import { report } from './report.js';

/**
 * Works out a file's layout from its first lines, as far as the options leave it open, and reports what it chose.
 * Throws a `LayoutDoubt` rather than choose between readings that are close.
 */
export function detectLayout(file: TextFile, options: CsvOptions, known?: Known): Promise<Layout> {
  return file.scan(async (lines) => {
    const { label } = file;
    await lines.fill();
    const declared = lines.exhausted ? undefined : /^"?sep=(.)"?[,;\t]*\s*$/i.exec(lines.text(1))?.[1];
    const top = Math.max(declared ? 2 : 1, (options.skipLines ?? 0) + 1);
    await lines.skipTo(Math.max(top, options.header || 1));
    while (!lines.exhausted && lines.text(lines.next).trim() === '') await lines.skipTo(lines.next + 1);
    if (!lines.exhausted && !options.columns && options.header !== false) refuseJson(label, lines.text(lines.next));

    const readings = await proposeReadings(lines, { ...options, delimiter: options.delimiter ?? declared }, known);
    if (options.header && !readings.some(({ frame }) => frame.header[0]?.line === options.header)) {
      throw new DataSourceError(`${label} has nothing on line ${options.header}, which the \`header\` option names.`);
    }
    if (readings.length === 0)
      throw new DataSourceError(`${label} is empty. Check that it was written or fetched in full.`);
    const verdict = decide(readings);
    if (verdict.rival) throw doubtOf(label, verdict, verdict.rival);
    checkHeader(label, verdict.best, options);
    const layout = layoutOf(verdict.best, lines, top);
    report(file, verdict.best, options);
    return layout;
  });
}

function refuseJson(label: string, text: string): void {
  if (!/^\s*(\{\s*("[^"]*"\s*:|$)|\[\s*(\{|$))/.test(text)) return;
  throw new DataSourceError(`${label} is JSON, not CSV. JSON Lines can be read with jsonlReader.`);
}

function checkHeader(label: string, { frame }: Reading, { columns, shortRows, rowNames }: CsvOptions): void {
  const { header, body, width } = frame;
  const first = header[0] ?? body[0];
  if (first && first.cells.length > MAX_COLUMNS) {
    throw new DataSourceError(
      `${label} line ${first.line} has ${first.cells.length} columns, and the limit is ${MAX_COLUMNS}. ` +
        'Check that the file has a record on each line.',
    );
  }
  if (!header[0]) return;
  const replace = `To replace it, set \`header: ${header[0].line}\` and the \`columns\` option (--columns).`;
  if (header[0].fault && !columns) {
    throw new DataSourceError(`${label} line ${header[0].line}, the header, ${header[0].fault}. ${replace}`);
  }
  // New names may mend a damaged header, so the records have the last word.
  const found = extentOf(namesOf(header));
  if (body.some((row) => fits(row, width))) return;
  if (columns && found !== columns.length) {
    throw new DataSourceError(
      `${label} has ${found} columns, but the \`columns\` option (--columns) names ${columns.length}.`,
    );
  }
  const cells = body[0]?.cells.length ?? 0;
  const isAsked = shortRows === false || rowNames === false;
  if (!isAsked && body.length > 2 && width.max > 1 && body.every((row) => !row.fault && row.cells.length === cells)) {
    throw new DataSourceError(
      `${label} line ${header[0].line}, the header, has ${found} names, and each line below it ${cells} cells. ${replace}` +
        (cells < found ? ' If it is the last cells that are left out, set `shortRows: true`.' : ''),
    );
  }
}

function layoutOf(reading: Reading, lines: Lines, top: number): Layout {
  const { dialect, frame } = reading;
  const { titles, columns, width, usualCells, kinds, codesFirst, keyed, firstRecord, rowNames } = frame;
  const header = frame.header as CsvRecord[];
  const body = frame.body as CsvRecord[];
  const isQuoted = ({ cells, quoted }: CsvRecord): boolean => cells.every((_, at) => quoted?.[at]);
  const [first] = header;
  const end = header.at(-1)?.end;
  return {
    ...dialect,
    ...{ columns: columns.slice(rowNames ? 1 : 0), width, usualCells, kinds, codesFirst, keyed, firstRecord, rowNames },
    options: optionsOf(reading),
    header: first && lines.join(first.line, end!),
    headerCells: header.map(({ cells }) => cells),
    firstLine: end ?? (titles[0] && body[0] ? body[0].line : top),
    quotesAll: !!first && isQuoted(first) && first.cells.some((name) => /^\w+$/.test(name)) && body.every(isQuoted),
    doubleSpaced: body.length > 2 && body.slice(1).every(({ line }, at) => line > body[at]!.end),
    quotesNone: dialect.delimiter === '\t' && [...header, ...body].every(({ quoted }) => !quoted),
  };
}
