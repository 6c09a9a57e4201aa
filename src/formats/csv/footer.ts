import { filledOf, looksLikeValue } from './cells.js';
import type { Layout } from './layout.js';
import { fitsWidth, type CsvRecord } from './records.js';

/** A footer is looked for only this close to the end of the file. */
export const FOOTER_BYTES = 8 * 1024;

const RULE = /^([-_=*~`])\1{2,}/;
const REMARK =
  /^(©|\(c\) |copyright\b|end of (file|report|data|list)|\(?\d+ (rows?|records?|lines?)\b|(sources?|notes?|quelle|stand|fuente|totals?|rows|records|count)\s*:|(report )?(generated|exported|printed|created|downloaded)( on| at| by| from|:))/i;
const TOTAL = /^((grand )?totals?|sum|summe|gesamt(summe)?|totaal|totale):?$/i;

/** Whether the first of a file's last records begins a footer. A record that was cut short or damaged does not. */
export function beginsFooter(record: CsvRecord, afterGap: boolean, layout: Layout): boolean {
  if (record.fault || layout.columns.length < 2) return false;
  const filled = filledOf(record.cells);
  const text = filled[0]!;
  if (isTotal(record)) return afterGap || filled.length < layout.columns.length;
  if (fitsWidth(record.cells, layout.width)) {
    // A spreadsheet pads its remarks to the table's width.
    return filled.length === 1 && (RULE.test(text) || REMARK.test(text) || (afterGap && isWords(text, layout)));
  }
  if (RULE.test(text) || REMARK.test(text) || /^(#|\*+) /.test(text)) return true;
  return record.cells.length === 1 && (isWords(text, layout) || (afterGap && /\p{L}[.:]?\s+\S+\s+\S/u.test(text)));
}

/** Whether a record may stand in a footer that has begun. */
export function continuesFooter(record: CsvRecord, layout: Layout): boolean {
  if (beginsFooter(record, true, layout)) return true;
  const filled = filledOf(record.cells);
  const sentence = !fitsWidth(record.cells, layout.width) && record.text.includes(`${layout.delimiter} `);
  return (filled.length === 1 || sentence) && /\p{L}[.:]?\s+\S|^https?:/u.test(filled[0]!);
}

export function isTotal({ cells }: CsvRecord): boolean {
  const [label = '', ...sums] = filledOf(cells);
  return TOTAL.test(label) && sums.every(looksLikeValue);
}

function isWords(text: string, { codesFirst }: Layout): boolean {
  // A row that was written with another delimiter is a damaged record.
  return codesFirst && /^\p{L}+:?\s+\S/u.test(text) && !/\S[;|\t,]\S/.test(text);
}
