import { costOf, leastCost } from '../../sheet/cost/index.js';
import { isUncut, MARGIN } from '../../sheet/cost/points.js';
import { proposeFrames, type Known } from '../../sheet/frames.js';
import { apartIn, commonest, count, extentOf } from '../../sheet/rows.js';
import type { Candidate } from '../../sheet/verdict.js';
import type { Lines } from '../../text/lines.js';
import type { Dialect } from '../cells.js';
import type { TableOptions } from '../options.js';
import { RecordFinder, type CsvRecord } from '../records.js';
import { dialectCost, WEAK_COST } from './dialect-cost.js';
import { proposeDelimiters, proposeDialects, WEAK } from './dialects.js';

const SAMPLE_LINES = 200;
const SAMPLE_BYTES = 256 * 1024;

/** A whole layout, as it would read the sample. */
export interface Reading extends Candidate {
  dialect: Dialect;
}

/** Every layout that is worth weighing for the lines from `lines.next` on, with its cost. None if they are all empty. */
export async function proposeReadings(lines: Lines, options: TableOptions, known?: Known): Promise<Reading[]> {
  const { texts, end } = await sampleOf(lines);
  if (texts.length === 0) return [];
  const complete = lines.complete && end === lines.end;
  const delimiters = options.delimiter ? [options.delimiter] : proposeDelimiters(texts);
  const text = texts.join('\n');
  const readings: Reading[] = [];

  const weigh = (dialect: Dialect, rows: CsvRecord[]): void => {
    const sheet = { rows, apart: apartIn(rows), complete, known };
    for (const frame of rows.length > 0 ? proposeFrames(sheet, options) : []) {
      if (isUncut(frame) && dialect.delimiter !== delimiters[0]) continue;
      const cost = costOf(frame, sheet) + dialectCost(dialect, frame, options);
      const needsConsent = (frame.shortRows && !options.shortRows) || (frame.rowNames && !options.rowNames);
      readings.push({ dialect, frame, cost, needsConsent });
    }
  };
  const { quote = '"', trim = true, escape, quotedLines } = options;
  for (const delimiter of delimiters.filter((each) => each !== options.quote && each !== escape)) {
    const isHopeless = ({ cost }: Reading): boolean => cost + 2 * MARGIN < leastCost(known) + WEAK_COST;
    if (WEAK.includes(delimiter) && readings.some(isHopeless)) continue;
    const usual: Dialect = { delimiter, quote, trim, ...(escape && { escape }), ...(quotedLines && { quotedLines }) };
    if (options.ruler) usual.ruler = options.ruler;
    if (options.isSheet) usual.isSheet = true;
    const rows = await rowsOf(lines, end, usual);
    const width = commonest(rows.map(({ cells }) => cells.length).filter((cells) => cells > 1));
    const even = count(rows, ({ cells }) => cells.length === width);
    if (WEAK.includes(delimiter) && delimiter !== delimiters[0] && even * 2 < rows.length) continue;
    weigh(usual, rows);
    const damage = { widths: even < rows.length, quotes: rows.some(({ fault, line, end }) => fault || end > line + 1) };
    for (const other of proposeDialects(usual, text, damage, options)) weigh(other, await rowsOf(lines, end, other));
  }
  return readings;
}

/** The first lines that are not blank, and the line after them. */
async function sampleOf(lines: Lines): Promise<{ texts: string[]; end: number }> {
  const texts: string[] = [];
  let end = lines.next;
  for (; texts.length < SAMPLE_LINES; end++) {
    if (end >= lines.end && !lines.complete) await lines.fill();
    if (end >= lines.end || (texts.length > 2 && lines.offset(end) - lines.offset(lines.next) > SAMPLE_BYTES)) break;
    if (/[^\s,;]/.test(lines.text(end))) texts.push(lines.text(end));
  }
  return { texts, end };
}

/** The rows that begin before the line `end`. */
async function rowsOf(lines: Lines, end: number, dialect: Dialect): Promise<CsvRecord[]> {
  const finder = new RecordFinder(lines, { ...dialect, trim: true });
  const rows: CsvRecord[] = [];
  for (let line = lines.next; line < end;) {
    const record = finder.at(line);
    if (!record) await lines.fill();
    else if (extentOf(record.cells) > 0) rows.push(record);
    line = record?.end ?? line;
  }
  return rows;
}
