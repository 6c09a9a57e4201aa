import type { Lines } from '../text/lines.js';
import { lineRange, quote } from '../text/message-phrases.js';
import { addPassed, nonePassed, type Passed } from '../text/passed-lines.js';
import { extentOf } from './cells.js';
import { beginsFooter, continuesFooter, FOOTER_BYTES, isTotal } from './footer.js';
import type { Layout } from './layout.js';
import type { CsvOptions } from './options.js';
import { fitsWidth, RecordFinder, type CsvRecord } from './records.js';

const END_OF_FILE = '\x1a';

/** Gives the records of a table one by one, and passes over what is not one: title, empty rows, footer. */
export class Table {
  private readonly finder: RecordFinder;
  /** How far the search for the last rows has come, and the lines of the rows that it found. */
  private readonly ahead = { line: 0, rows: [] as number[] };

  constructor(
    private readonly lines: Lines,
    private readonly layout: Layout,
    private readonly options: CsvOptions,
    private readonly note: (text: string) => void = () => undefined,
    readonly empty: Passed = nonePassed(),
    readonly headers: Passed = nonePassed(),
  ) {
    this.finder = new RecordFinder(lines, layout, layout.width);
  }

  /** Consumes the next record. Undefined if the window holds none, or there is none before the line `until`. */
  next(until: number): CsvRecord | undefined {
    const { lines, layout } = this;
    if (lines.next < layout.firstLine) lines.next = Math.min(layout.firstLine, lines.end);
    while (lines.next < until) {
      const record = this.finder.at(lines.next);
      if (!record) return undefined;
      const passed = this.isEmpty(record) ? this.empty : this.isHeader(record) ? this.headers : undefined;
      if (passed) {
        for (; lines.next < record.end; lines.next++) addPassed(passed, lines.next);
        continue;
      }
      const footer = this.isFooter(record);
      if (footer === undefined) return undefined;
      lines.next = footer ? lines.end : record.end;
      if (!footer) return this.checked(record);
      const advice = this.options.footer ? '' : ' If that is wrong, set the `footer` option.';
      this.note(`passed over ${lineRange(record.line, lines.end - 1)} as a footer (${quote(record.text)}).${advice}`);
    }
    return undefined;
  }

  private isEmpty({ cells, quoted, text }: CsvRecord): boolean {
    if (cells[0] !== '')
      return cells.length === 1 && (text === END_OF_FILE || (this.layout.width.min > 1 && !text.trim()));
    if (extentOf(cells) > 0) return false;
    const kept = this.options.keepEmptyRows || (quoted && !this.layout.quotesAll);
    return !kept || !fitsWidth(cells, this.layout.width);
  }

  /** Files that were joined end to end repeat their header. */
  private isHeader({ text }: CsvRecord): boolean {
    const { header, width } = this.layout;
    return width.min > 1 && (text === header || (text.charCodeAt(0) === 0xfeff && text.slice(1) === header));
  }

  /** Undefined if it takes more lines to tell. */
  private isFooter(record: CsvRecord): boolean | undefined {
    const { lines, layout } = this;
    const { footer } = this.options;
    if (footer !== undefined) return footer > 0 && this.isAmongLast(record, footer);
    if (lines.offset(lines.end) - lines.offset(record.line) > FOOTER_BYTES) return false;
    if (!lines.complete) return undefined;
    if (beginsFooter(record, this.empty.last === record.line - 1, layout)) {
      let other = this.finder.at(record.end);
      while (other && (this.isEmpty(other) || continuesFooter(other, layout))) other = this.finder.at(other.end);
      if (!other) return true;
    }
    if (isTotal(record) && this.isAmongLast(record, 1) && layout.columns.length > 1) {
      this.note(`read line ${record.line} (${quote(record.text)}) as a record. If it is a total, set \`footer: 1\`.`);
    }
    return false;
  }

  private isAmongLast(record: CsvRecord, count: number): boolean | undefined {
    const { ahead } = this;
    while (ahead.rows.length > 0 && ahead.rows[0]! < record.end) ahead.rows.shift();
    for (ahead.line = Math.max(ahead.line, record.end); ahead.rows.length < count;) {
      const other = this.finder.at(ahead.line);
      if (!other) return this.lines.complete ? true : undefined;
      if (!this.isEmpty(other)) ahead.rows.push(other.line);
      ahead.line = other.end;
    }
    return false;
  }

  private checked(record: CsvRecord): CsvRecord {
    const { width } = this.layout;
    const count = record.cells.length;
    if (record.fault || fitsWidth(record.cells, width)) return record;
    const advice = count > width.max ? `. A cell that holds ${quote(this.layout.delimiter)} must be quoted` : '';
    record.fault = `has ${count} ${count === 1 ? 'cell' : 'cells'} instead of ${width.max}${advice}`;
    return record;
  }
}
