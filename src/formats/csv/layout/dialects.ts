import type { Dialect } from '../cells.js';
import type { CsvOptions } from '../options.js';

export const USUAL = ['\t', ';', '|', ','];
/** As common inside values as between them. */
export const WEAK = [' ', ':'];
/** Runs of the characters that numbers, dates, paths and sentences do without. */
const SYMBOLS = /[^\p{L}\p{M}\p{N}\p{Sc}\p{Zs}\p{Cf}"'’“”.\-–—_/\\()[\]{}+%&@?=°\0]+/gu;
const MAX_UNUSUAL = 3;
const SURVEYED_LINES = 60;
/** In the text format of Postgres and MySQL, every backslash begins one of these. */
const DUMP_ESCAPE = /\\[\\Nbfnrtv]/g;

/** Those who separate by commas or semicolons cannot do without quotes. */
export const needsQuotes = (delimiter: string): boolean => delimiter === ',' || delimiter === ';';

/** The delimiters that a sample's own characters suggest. The first also stands for a file of one column. */
export function proposeDelimiters(lines: readonly string[]): string[] {
  // Spreadsheets that separate by semicolons leave `1,5` unquoted, also when there is nothing to separate.
  const split = lines.filter((line) => line.includes(','));
  const isDecimals = split.length > 0 && split.every((line) => /^-?[\d.]+,\d+$/.test(line.trim()));
  const lone = isDecimals && !lines[0]!.includes(',') ? ';' : ',';

  const surveyed = lines.slice(-SURVEYED_LINES).map((line) => line.slice(0, 2000).replace(/^#+/, ''));
  const counts = new Map<string, number>();
  for (const line of surveyed) {
    for (const run of new Set(line.match(SYMBOLS))) counts.set(run, (counts.get(run) ?? 0) + 1);
    if (line.includes(' ')) counts.set(' ', (counts.get(' ') ?? 0) + 1);
  }
  const unusual = [...counts]
    .filter(([run, times]) => times > Math.max(1, surveyed.length / 3) && isUnusual(run))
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

/** The ways to quote and escape that are worth trying with a delimiter. Some only if the usual way leaves `damage`. */
export function proposeDialects(
  usual: Dialect,
  text: string,
  damage: { widths: boolean; quotes: boolean },
  options: CsvOptions,
): Dialect[] {
  const { delimiter } = usual;
  const lines = text.split('\n');
  const quotes = [usual.quote];
  const opens = (quote: string): boolean =>
    lines.some((line) => line.startsWith(quote)) ||
    [quote, ` ${quote}`].some((each) => text.includes(delimiter + each));
  if (options.quote === undefined && opens("'")) quotes.push("'");
  if (options.quote === undefined && damage.quotes && !needsQuotes(delimiter) && opens('"')) quotes.push(false);
  const dialects = quotes.map((quote): Dialect => ({ ...usual, quote }));

  if (options.escape === undefined && text.includes('\\')) {
    const escapes = (quote: string | false): boolean =>
      (damage.widths || damage.quotes || quote === "'") &&
      (text.includes(`\\${quote}`) || text.includes(`\\${delimiter}`));
    dialects.push(...quotes.filter(escapes).map((quote): Dialect => ({ ...usual, quote, escape: '\\' })));
    const isDump = /(^|\t)\\N(\t|$)/m.test(text) && !/\b[A-Z]:\\[^\\]/.test(text);
    const isExplained = options.nulls?.includes('\\N') && !/\\[^N]/.test(text);
    if (delimiter === '\t' && isDump && !isExplained && !text.replace(DUMP_ESCAPE, '').includes('\\')) {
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
