import { DataSourceError } from '../../../jobs/errors.js';
import { fits, type SheetRow } from '../../sheet/rows.js';
import type { Verdict } from '../../sheet/verdict.js';
import { lineRange, quote } from '../../text/message-phrases.js';
import type { CsvOptions } from '../options.js';
import type { LayoutOptions } from './layout.js';
import type { Reading } from './candidates.js';

const SHOWN_LINES = 3;
const SHOWN_CELLS = 6;

/** One way to read the lines in question. */
export interface Choice {
  /** The options that take it. */
  options: CsvOptions;
  /** What it makes of each of those lines. */
  lines: string[];
}

/** A file has two readings that give different rows, and too little to choose by. */
export class LayoutDoubt extends DataSourceError {
  constructor(
    problem: string,
    readonly choices: Choice[],
  ) {
    const ways = choices.map(({ options, lines }) => [`With ${spell(options)}:`, ...lines].join('\n  '));
    super([`${problem} Set the options of the reading that is right.`, ...ways].join('\n'));
  }
}

/** `` `header: 2` and `quote: false` ``. */
export function spell(options: CsvOptions): string {
  return Object.entries(options)
    .map(([name, value]) => `\`${name}: ${typeof value === 'string' ? quote(value) : JSON.stringify(value)}\``)
    .join(' and ');
}

/** The options that leave a reading as the only one. */
export function optionsOf({ dialect, frame }: Reading): LayoutOptions {
  const { header, body, titles, shortRows, rowNames } = frame;
  return {
    delimiter: dialect.delimiter,
    quote: dialect.quote,
    escape: dialect.escape ?? false,
    quotedLines: !!dialect.quotedLines,
    header: header[0]?.line ?? false,
    headerRows: header.length || undefined,
    skipLines: !header[0] && titles[0] && body[0] ? body[0].line - 1 : undefined,
    shortRows,
    rowNames,
  };
}

export function doubtOf(label: string, { best, near }: Verdict<Reading>, rival: Reading): LayoutDoubt {
  const pair = [best, rival].sort((a, b) => a.cost - b.cost);
  const parts = pair.map(partsOf);
  const lines = [...new Set(parts.flatMap((part) => [...part.keys()]))].sort((a, b) => a - b);
  const differing = lines.filter((line) => parts[0]!.get(line) !== parts[1]!.get(line));
  // The first lines that differ, and where each reading has its header.
  const heads = pair.flatMap(({ frame }) => frame.header[0]?.line ?? []);
  const shown = lines.filter((line) => heads.includes(line) || differing.slice(0, SHOWN_LINES).includes(line));

  const choices = pair.map((reading, at): Choice => {
    const others = [...pair, ...near].map(optionsOf);
    const needed = Object.entries({ ...optionsOf(reading), footer: reading.frame.twinRows }).filter(([name, value]) => {
      const differs = (other: CsvOptions): boolean => (other[name as keyof CsvOptions] ?? value) !== value;
      return value !== undefined && (name === 'skipLines' || name === 'footer' || others.some(differs));
    });
    const part = (line: number): string => `line ${line} ${parts[at]!.get(line) ?? 'is no row of its own'}`;
    return { options: Object.fromEntries(needed), lines: shown.map(part) };
  });
  return new LayoutDoubt(`${label} can be read in two ways, which differ from line ${differing[0]} on.`, choices);
}

/** For a table below the first that may as well be more of it, and has `rows` rows. */
export function twinDoubt(label: string, first: SheetRow, rows: number, last: number): LayoutDoubt {
  const range = lineRange(first.line, last);
  return new LayoutDoubt(`${label} line ${first.line} (${quote(first.text)}) may begin another table.`, [
    { options: { footer: rows }, lines: [`${range} are passed over`] },
    { options: { footer: 0 }, lines: [`${range} are records, good or bad`] },
  ]);
}

/** What a reading makes of each row, by line. */
function partsOf({ frame }: Reading): Map<number, string> {
  const { titles, header, body, others, width, rowNames } = frame;
  const parts = new Map<number, string>();
  for (const { line, text } of [...titles, ...others]) parts.set(line, `is passed over: ${quote(text)}`);
  for (const { line, cells } of header) parts.set(line, `is header: ${listed(cells)}`);
  for (const row of body) {
    const cells = row.cells.slice(rowNames ? 1 : 0);
    parts.set(row.line, fits(row, width) ? `is a record: ${listed(cells)}` : `is a bad record: ${quote(row.text)}`);
  }
  return parts;
}

function listed(cells: readonly string[]): string {
  const more = cells.length > SHOWN_CELLS ? ` and ${cells.length - SHOWN_CELLS} more` : '';
  return (
    cells
      .slice(0, SHOWN_CELLS)
      .map((cell) => quote(cell, 30))
      .join(', ') + more
  );
}
