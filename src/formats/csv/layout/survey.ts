import type { SheetRow } from '../../sheet/rows.js';
import type { TextFile } from '../../text/text-file.js';
import { Footer } from '../footer.js';
import type { CsvOptions } from '../options.js';
import { Table } from '../table.js';
import type { Layout } from './layout.js';

const HEAD_RECORDS = 1000;
const HEAD_CHARACTERS = 1024 * 1024;

/** What only a pass over a whole file shows, and its first records. */
export interface Survey {
  head: SheetRow[];
  footer: { rows: number; word: string } | undefined;
}

export async function surveyFile(file: TextFile, layout: Layout, options: CsvOptions): Promise<Survey> {
  const head: SheetRow[] = [];
  const footer = new Footer(file, layout, options);
  let size = 0;
  await file.scan((lines) =>
    new Table(lines, layout, options, footer).each((record) => {
      if (head.length < HEAD_RECORDS && (size += record.text.length) < HEAD_CHARACTERS) head.push(record);
      return true;
    }),
  );
  const first = footer.found?.record;
  if (!first) return { head, footer: undefined };
  let rows = 0;
  await file.scan(async (lines) => {
    await lines.skipTo(first.line);
    const table = new Table(lines, layout, options);
    await table.each(() => ++rows > 0);
    rows += table.account.headers.count;
  });
  return { head, footer: { rows, word: /^[^\p{L}]{0,9}(\p{L}*)/u.exec(first.text)![1]! } };
}

/** The name under which `formats` has a column: its own, or else one by its place. */
export function formatName(names: readonly string[], index: number): string {
  const name = names[index]!;
  return name && names.indexOf(name) === names.lastIndexOf(name) ? name : `column${index + 1}`;
}
