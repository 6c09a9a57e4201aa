import type { Lines } from '../text/lines.js';
import { extentOf, splitCells, type Dialect } from './cells.js';
import { couldBeHeader, guessHeader } from './header.js';
import type { CsvOptions } from './options.js';
import { fitsWidth, RecordFinder, widthOf, type CsvRecord } from './records.js';

// A file that splits as well at commas as at one of the others has commas in its values.
const DELIMITERS = ['\t', ';', '|', ','];
const SAMPLE_RECORDS = 200;
const SAMPLE_BYTES = 1024 * 1024;

/** The first records of a file under one delimiter. */
export interface Reading {
  dialect: Dialect;
  titles: CsvRecord[];
  /** The header, or the first record of a file that has none, and what follows. */
  table: CsvRecord[];
  /** How many of those have the header's width. */
  fitting: number;
  score: number;
}

/** Reads on from `lines.next` with the delimiter that is `given`, or else with the one that makes the best table. */
export async function bestReading(lines: Lines, given: string | undefined, options: CsvOptions): Promise<Reading> {
  const readings: Reading[] = [];
  for (const delimiter of given ? [given] : DELIMITERS) readings.push(await readAs(lines, delimiter, options));
  const candidates = readings.map(checked);
  const best = candidates.reduce((a, b) => (isBetter(b, a) ? b : a));
  return best.score > 0 || given ? best : singleColumn(candidates);
}

async function readAs(lines: Lines, delimiter: string, options: CsvOptions): Promise<Reading> {
  const start = lines.next;
  const apostrophes = !lines.exhausted && /^'[^'"]*'([,;|\t]'[^'"]*')+$/.test(lines.text(start));
  const dialect = { delimiter, quote: options.quote ?? (apostrophes ? "'" : '"'), trim: options.trim ?? true };
  const finder = new RecordFinder(lines, { ...dialect, trim: true });
  const records: CsvRecord[] = [];
  for (let line = start; records.length < SAMPLE_RECORDS;) {
    if (records.length > 2 && lines.offset(line) - lines.offset(start) > SAMPLE_BYTES) break;
    const record = finder.at(line);
    if (!record && lines.complete) break;
    if (!record) await lines.fill();
    else if (extentOf(record.cells) > 0) records.push(record);
    line = record?.end ?? line;
  }
  const guessed = options.header === undefined && !options.columns;
  const { index, sure } = guessed ? guessHeader(records, delimiter) : { index: 0, sure: true };
  const table = records.slice(index);
  const first = table[0]?.cells ?? [];
  const width = { min: extentOf(first), max: first.length };
  const fitting = table.filter(({ cells }) => cells.length > 1 && fitsWidth(cells, width)).length;
  const unlikely = !sure || (options.columns && !fitsWidth(first, widthOf(options.columns)));
  const score = first.length > 1 ? (fitting / table.length) * (unlikely ? 0.4 : 1) : 0;
  return { dialect, titles: records.slice(0, index), table, fitting, score: options.columns?.length === 1 ? 0 : score };
}

/** Gives up a reading that makes a title of what another delimiter shows as a header, unless many rows bear it out. */
function checked(reading: Reading, _: number, readings: Reading[]): Reading {
  const hidesHeader = ({ dialect, fitting }: Reading): boolean =>
    dialect !== reading.dialect &&
    reading.fitting <= Math.max(3, fitting + 1) &&
    reading.titles.some((title) => {
      const split = splitCells(title.text, dialect);
      return typeof split !== 'string' && couldBeHeader({ ...title, ...split, fault: undefined });
    });
  if (!readings.some(hidesHeader)) return reading;
  return { ...reading, titles: [], table: [...reading.titles, ...reading.table], score: 0 };
}

function isBetter(a: Reading, b: Reading): boolean {
  const width = ({ table }: Reading): number => table[0]?.cells.length ?? 0;
  // Where both split the same header, a bad row or two must not outweigh the number of columns.
  if (a.score > 0 && b.score > 0 && a.titles.length === b.titles.length && Math.abs(a.score - b.score) < 0.2) {
    return (width(a) - width(b) || a.score - b.score) > 0;
  }
  return (a.score - b.score || b.titles.length - a.titles.length) > 0;
}

/** Spreadsheets that separate by semicolons leave `1,5` unquoted, also when there is nothing to separate. */
function singleColumn(readings: Reading[]): Reading {
  const by = (delimiter: string): Reading => readings[DELIMITERS.indexOf(delimiter)]!;
  const split = by(',').table.filter(({ cells, fault }) => cells.length > 1 || fault);
  const decimals = split.length > 0 && split.every(({ text }) => /^-?[\d.]+,\d+$/.test(text.trim()));
  return by(decimals ? ';' : ',');
}
