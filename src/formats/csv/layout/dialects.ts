import { damageCost } from '../../sheet/cost.js';
import type { Frame } from '../../sheet/frames.js';
import { agreements, clashes, isValue, kindsOf } from '../../sheet/kinds.js';
import { count, fits, fitsWidth } from '../../sheet/rows.js';
import type { Dialect } from '../cells.js';
import type { CsvOptions } from '../options.js';
import { CsvRecord } from '../records.js';

const USUAL = ['\t', ';', '|', ','];
/** As common inside values as between them. */
export const WEAK = [' ', ':'];
export const WEAK_COST = 8;
/** Runs of the characters that numbers, dates, paths and sentences do without. */
const SYMBOLS = /[^\p{L}\p{M}\p{N}\p{Sc}\p{Zs}\p{Cf}"'’“”.\-–—_/\\()[\]{}+%&@?=°\0]+/gu;
const MAX_UNUSUAL = 3;
const SURVEYED_LINES = 60;
/** In the text format of Postgres and MySQL, every backslash begins one of these. */
const DUMP_ESCAPE = /\\[\\Nbfnrtv]/g;

/** The delimiters that a sample's own characters suggest. The first also stands for a file of one column. */
export function proposeDelimiters(lines: readonly string[]): string[] {
  // Spreadsheets that separate by semicolons leave `1,5` unquoted, also when there is nothing to separate.
  const split = lines.filter((line) => line.includes(','));
  const isDecimals = split.length > 0 && split.every((line) => /^-?[\d.]+,\d+$/.test(line.trim()));
  const lone = isDecimals && !lines[0]!.includes(',') ? ';' : ',';

  const surveyed = lines.slice(-SURVEYED_LINES).map((line) => line.slice(0, 2000));
  const counts = new Map<string, number>();
  for (const line of surveyed) {
    for (const run of new Set(line.match(SYMBOLS))) counts.set(run, (counts.get(run) ?? 0) + 1);
    if (line.includes(' ')) counts.set(' ', (counts.get(' ') ?? 0) + 1);
  }
  const unusual = [...counts]
    .filter(([run, times]) => times * 3 > surveyed.length && isUnusual(run))
    .sort(([a, times], [b, others]) => others - times || a.length - b.length)
    .slice(0, MAX_UNUSUAL)
    .map(([run]) => run);
  const usual = USUAL.filter((each) => each !== ',' && each !== lone && lines.some((line) => line.includes(each)));
  const all = [...usual, ...unusual];
  // The pipe in `~|~` is no delimiter if it never stands alone.
  const isPart = (part: string): boolean =>
    lines.length > 1 &&
    all.some(
      (whole) => whole !== part && whole.includes(part) && lines.every((l) => !l.replaceAll(whole, '').includes(part)),
    );
  return [lone, ...all.filter((each) => !isPart(each))];
}

function isUnusual(run: string): boolean {
  if (run.length > 5 || USUAL.includes(run)) return false;
  return !/[,;\t]/.test(run) || /^([^,;\t]+)[,;\t]\1$/.test(run);
}

/** The ways to quote and escape that are worth trying with a delimiter. `isSound` says if the usual way leaves no damage. */
export function proposeDialects(usual: Dialect, text: string, isSound: boolean, options: CsvOptions): Dialect[] {
  const { delimiter } = usual;
  const lines = text.split('\n');
  const quotes = [usual.quote];
  const opens = (quote: string): boolean =>
    lines.some((line) => line.startsWith(quote)) ||
    [quote, ` ${quote}`].some((each) => text.includes(delimiter + each));
  if (options.quote === undefined && opens("'")) quotes.push("'");
  // Those who separate by commas or semicolons cannot do without quotes.
  if (options.quote === undefined && !isSound && !/^[,;]$/.test(delimiter) && opens('"')) quotes.push(false);
  const dialects = quotes.map((quote): Dialect => ({ ...usual, quote }));

  if (options.escape === undefined && text.includes('\\')) {
    const escapes = (quote: string | false): boolean =>
      (!isSound || quote === "'") && (text.includes(`\\${quote}`) || text.includes(`\\${delimiter}`));
    dialects.push(...quotes.filter(escapes).map((quote): Dialect => ({ ...usual, quote, escape: '\\' })));
    const isDump = /(^|\t)\\N(\t|$)/m.test(text) && !/\b[A-Z]:\\[^\\]/.test(text);
    if (delimiter === '\t' && isDump && !text.replace(DUMP_ESCAPE, '').includes('\\')) {
      dialects.push({ ...usual, quote: options.quote ?? false, escape: '\\' });
    }
  }
  const isWrapped = (line: string): boolean =>
    /^"([^"]|"")*"$/.test(line) && line.replaceAll(`${delimiter} `, '').includes(delimiter);
  if (options.quotedLines === undefined && usual.quote === '"' && lines.some((l) => l.length < 9999 && isWrapped(l))) {
    dialects.push({ ...usual, quotedLines: true });
  }
  return dialects.slice(1);
}

/** The dialect's share of a layout's cost: how unusual it is, and what it leaves in the cells that another would explain. */
export function dialectCost(dialect: Dialect, frame: Frame, options: CsvOptions): number {
  const { delimiter, quote, escape, quotedLines } = dialect;
  const { header, body, titles, columns } = frame;
  let cost = (quote === "'" ? 4 : 0) + (quotedLines ? 4.5 : 0);
  // Or it is a list whose values hold the delimiter.
  if (quotedLines && titles.some(({ text }) => !/\s/.test(text))) cost += 8;
  if (!options.delimiter && !USUAL.includes(delimiter)) {
    // Without a header of plain words, it may be part of a code.
    const isNamed = !!header[0] && kindsOf(header[0]).every((kind) => kind === 'text');
    const doubt = titles.length > 0 ? (isNamed && /\s/.test(titles[0]!.text) ? 1 : 7) : isNamed ? 0 : 3;
    const weak = WEAK_COST + 18 / columns.length + (count(frame.kinds, isValue) < 2 ? 3 : 0);
    cost += WEAK.includes(delimiter) ? weak + (titles.length > 0 ? doubt : 0) : 3 + doubt;
  }
  const rows = [...header, ...body.slice(0, SURVEYED_LINES)].filter((row) => !row.fault) as CsvRecord[];
  const holding = (pattern: RegExp): number =>
    count(rows, ({ cells, quoted }) => cells.some((cell, at) => !quoted?.[at] && pattern.test(cell)));

  const names = header[0] && !header[0].fault ? header[0].cells.join(' ') : '';
  cost += Math.min(6, 3.5 * (names.match(/[;|\t]\S/g)?.length ?? 0) + 1.2 * (names.match(/,\S/g)?.length ?? 0));
  cost += ((header[0] ? 1.5 : 4) * holding(/[;|\t]\S/)) / (rows.length || 1);
  if (columns.length < 2)
    cost +=
      (6 * holding(/\S\t+\S/)) / (rows.length || 1) +
      (header[0]?.text.includes(' ') && /^[^ ]+[;|\t][^ ]+$/.test(body[0]?.text ?? '') ? 3 : 0);
  const enclosed = quote === "'" ? 0 : holding(/^'.*'$/);
  if (enclosed * 2 > rows.length) cost += Math.min(10, 2 * enclosed) + (/^'.*'$/.test(names) ? 4 : 0);
  if (quote !== '"') cost += Math.min(10, 3 * holding(/^".*"$/));
  // Quotes as text are a cure, and must be a good one.
  if (!quote && count(body, (row) => !fits(row, frame.width)) * 4 > body.length) cost += 3;
  if (!escape && delimiter === '\t' && body.some(({ cells }) => cells.includes('\\N'))) cost += 3;
  return cost + (/^[,;]$/.test(delimiter) ? 0 : swallowedCost(dialect, frame));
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
