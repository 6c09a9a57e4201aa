import { DataSourceError } from '../../../jobs/errors.js';
import type { Lines } from '../../text/lines.js';
import { quote } from '../../text/message-phrases.js';
import type { TextFile } from '../../text/text-file.js';
import type { Dialect } from '../cells.js';
import { RecordFinder } from '../records.js';
import type { MixedCsvOptions } from './options.js';
import { Typer } from './typer.js';

const SAMPLE_LINES = 200;

/** Stored in cursors. The titles end before the line `titleEnd`. */
export type MixedLayout = Dialect & { titleEnd: number; firstLine: number; header?: string; names: string[] };

/** The delimiter is the one under which most of the first lines have cells and a known type. */
export function detectMixedLayout(file: TextFile, options: MixedCsvOptions): Promise<MixedLayout> {
  return file.scan(async (lines) => {
    const titleEnd = options.header || (options.skipLines ?? 0) + 1;
    await lines.skipTo(titleEnd);
    while (!lines.complete && lines.end < titleEnd + SAMPLE_LINES) await lines.fill();
    const sample = Array.from({ length: Math.min(SAMPLE_LINES, lines.end - lines.next) }, (_, at) => lines.next + at);
    if (sample.every((line) => !lines.text(line).trim())) {
      const where = titleEnd > 1 ? `has nothing from line ${titleEnd} on` : 'is empty';
      throw new DataSourceError(`${file.label} ${where}. Check that it was written or fetched in full.`);
    }
    const firstMarks = sample.map((line) => /[^\p{L}\p{N} "'._-]/u.exec(lines.text(line))?.[0] ?? ',');
    const delimiters = options.delimiter ? [options.delimiter] : [...new Set([',', ';', '\t', '|', ...firstMarks])];
    const [best, next] = delimiters
      .map((delimiter) => {
        const layout = layoutOf(lines, delimiter, titleEnd, options);
        const [finder, typer] = [new RecordFinder(lines, layout), new Typer(file, options, layout.names)];
        const typed = sample.map((line) => finder.at(line)).filter((record) => record && record.cells.length > 1);
        return { layout, score: typed.filter((record) => typer.indexOf(record!) >= 0).length };
      })
      .sort((a, b) => b.score - a.score);
    if (best!.score > 0 && best!.score === next?.score) {
      const [one, other] = [best!, next].map(({ layout }) => quote(layout.delimiter));
      throw new DataSourceError(
        `${file.label} may be separated by ${one} or by ${other}. Set the \`delimiter\` option.`,
      );
    }
    return best!.layout;
  });
}

function layoutOf(lines: Lines, delimiter: string, titleEnd: number, options: MixedCsvOptions): MixedLayout {
  const { quote = '"', trim = true, escape, quotedLines, columns } = options;
  const dialect = { delimiter, quote, trim, escape: escape || undefined, quotedLines };
  const header = options.header ? new RecordFinder(lines, dialect).at(titleEnd) : undefined;
  const names = [...(columns ?? header?.cells ?? [])];
  return { ...dialect, titleEnd, firstLine: header?.end ?? titleEnd, header: header?.text, names };
}
