import { CERTAIN, damageCost, namesValues, points, UNUSUAL } from '../../sheet/cost/points.js';
import type { Frame } from '../../sheet/frames.js';
import { agreements, clashes, isValue, kindsOf } from '../../sheet/kinds.js';
import { count, fits, fitsWidth } from '../../sheet/rows.js';
import type { Dialect } from '../cells.js';
import type { CsvOptions } from '../options.js';
import { CsvRecord } from '../records.js';
import { needsQuotes, USUAL, WEAK } from './dialects.js';

/** The least that a weak delimiter costs. */
export const WEAK_COST = 8;
const SURVEYED_RECORDS = 60;

/** The dialect's share of a layout's cost: how unusual it is, and what it leaves in the cells that another would explain. */
export function dialectCost(dialect: Dialect, frame: Frame, options: CsvOptions): number {
  const { delimiter, quote, escape, quotedLines } = dialect;
  const { titles, body, width } = frame;
  return points(
    !options.delimiter && !USUAL.includes(delimiter) && delimiterCost(delimiter, frame),
    quote === "'" && 4,
    // Quotes as text are a cure, and must be a good one.
    !quote && count(body, (row) => !fits(row, width)) * 4 > body.length && UNUSUAL,
    !quote && !!escape && 2.5,
    // Under a lone cell, it may be a list whose values hold the delimiter.
    !!quotedLines && (titles.length > 0 && !namesValues(frame) ? CERTAIN : 4.5),
    leftoverCost(dialect, frame),
    !escape && delimiter === '\t' && hasEscapes(frame) && 5,
    !needsQuotes(delimiter) && swallowedCost(dialect, frame),
  );
}

/** Without a header of plain words, an unusual delimiter may be part of a code. */
function delimiterCost(delimiter: string, { titles, header, columns, kinds }: Frame): number {
  const isNamed = !!header[0] && kindsOf(header[0]).every((kind) => kind === 'text');
  const titled = !!titles[0] && (isNamed && /\s/.test(titles[0].text) ? 1 : 7);
  if (!WEAK.includes(delimiter)) return points(UNUSUAL, titled || (!isNamed && 3));
  return points(WEAK_COST, 18 / columns.length, count(kinds, isValue) < 2 && 3, titled);
}

/** Of the delimiters and quotes of other dialects that are left in names and cells. */
function leftoverCost({ quote }: Dialect, { header, body, columns }: Frame): number {
  const rows = [...header, ...body.slice(0, SURVEYED_RECORDS)].filter((row) => !row.fault) as CsvRecord[];
  const holding = (pattern: RegExp): number =>
    count(rows, ({ cells, quoted }) => cells.some((cell, at) => !quoted?.[at] && pattern.test(cell)));
  const share = (pattern: RegExp): number => holding(pattern) / (rows.length || 1);
  const names = header[0] && !header[0].fault ? header[0].cells.join(' ') : '';
  const inNames = (pattern: RegExp): number => names.match(pattern)?.length ?? 0;
  const enclosed = quote === "'" ? 0 : holding(/^'.*'$/);
  const isUnderTitle =
    names.includes(' ') && /^[^ ]+[,;|\t][^ ]+$/.test(body[0]?.text ?? '') && body[0]!.text[0] !== '"';
  return points(
    Math.min(6, 3.5 * inNames(/[;|\t](\S|$)/g) + 1.2 * inNames(/,\S/g)),
    (header[0] ? 1.5 : 4) * share(/[;|\t]\S/),
    columns.length < 2 && points(6 * share(/\S\t+\S/), isUnderTitle && (body[0]!.line > header[0]!.end ? 6 : 3)),
    enclosed * 2 > rows.length && points(Math.min(10, 2 * enclosed), /^'.*'$/.test(names) && 4),
    quote !== '"' && Math.min(10, 3 * holding(/^".*"$/)),
  );
}

/** In a file with `\N`. Among numbers and dates that is no value anyway. */
function hasEscapes({ body, kinds }: Frame): boolean {
  const isEscaped = (cell: string, at: number): boolean => (cell === '\\N' ? !isValue(kinds[at]) : cell.includes('\\'));
  return body.some(({ cells }) => cells.includes('\\N')) && body.some(({ cells }) => cells.some(isEscaped));
}

/** Two stray quotes make one record of the lines between them, each of which would be one by itself. */
function swallowedCost({ delimiter }: Dialect, { body, width, kinds }: Frame): number {
  const swallowed = body.flatMap(({ text, line, end }) => {
    if (end === line + 1) return [];
    const lines = text.split(/\r\n|\r|\n/).map((t) => new CsvRecord(0, 0, t, t.split(delimiter), undefined, undefined));
    const isRecord = (row: CsvRecord): boolean =>
      fitsWidth(row.cells, width) &&
      clashes(row, kinds).length === 0 &&
      (!kinds.some(isValue) || agreements(row, kinds) > 0);
    return lines.every(isRecord) ? lines : [];
  });
  return damageCost(swallowed.length, body.length + swallowed.length);
}
