import { footAt, isRecord, type Foot } from '../sheet/foot.js';
import { Totals } from '../sheet/totals.js';
import { lineRange, quote } from '../text/message-phrases.js';
import type { TextFile } from '../text/text-file.js';
import { twinDoubt } from './layout/doubt.js';
import type { Layout } from './layout/layout.js';
import type { CsvOptions } from './options.js';
import type { CsvRecord } from './records.js';
import { Table, type End } from './table.js';

/** Remarks and totals are looked for only this close to the end of the file, and another table this far ahead. */
const NEAR_BYTES = 8 * 1024;

/** A row that may begin the foot, which only more of the file can tell. */
type Question = { record: CsvRecord; foot: Foot; apart: boolean; offset: number };

/** Finds where the records end, as they are read: by the `footer` option, or else by evidence. */
export class Footer implements End {
  /** The foot and its first row, once it is reached. */
  found: { record: CsvRecord; foot: Foot } | undefined;
  /** A row that is labelled as a total and does not add up. */
  private namesake: CsvRecord | undefined;
  private question: Question | undefined;
  /** How far the search for the last rows has come, and the lines of the rows that it found. */
  private readonly ahead = { line: 0, rows: [] as number[] };

  constructor(
    private readonly file: TextFile,
    private readonly layout: Layout,
    private readonly options: CsvOptions,
    /** By line. Readings of one file share them. */
    private readonly answers = new Map<number, boolean>(),
  ) {}

  isAt(record: CsvRecord, table: Table): boolean | undefined {
    const { footer } = this.options;
    if (footer === undefined) return this.showsEnd(record, table);
    const ends = footer > 0 && this.isAmongLast(record, footer, table);
    if (ends) this.found = { record, foot: 'remarks' };
    return ends;
  }

  async settle(): Promise<boolean> {
    const { question } = this;
    if (!question) return false;
    this.question = undefined;
    this.answers.set(
      question.record.line,
      await (question.foot === 'total' ? this.addsUp(question) : this.isOther(question)),
    );
    return true;
  }

  /** Tells of the foot, which ends on the line `last`. */
  report(last: number): void {
    const { found, namesake, file } = this;
    if (namesake && namesake.line + 1 >= (found?.record.line ?? last)) {
      file.note(
        `read line ${namesake.line} (${quote(namesake.text)}) as a record. If it is a total, set \`footer: 1\`.`,
      );
    }
    if (!found) return;
    const { line, text } = found.record;
    const what = found.foot === 'table' ? 'another table' : 'a footer';
    const advice = this.options.footer ? '' : ' If that is wrong, set the `footer` option.';
    file.note(`passed over ${lineRange(line, last)} as ${what} (${quote(text)}).${advice}`);
  }

  private showsEnd(record: CsvRecord, table: Table): boolean | undefined {
    const { lines } = table;
    const { layout } = this;
    const offset = lines.offset(record.line);
    const isLast = lines.offset(lines.end) - offset <= NEAR_BYTES;
    const apart = table.account.empty.last === record.line - 1 && (isLast || !layout.doubleSpaced);
    if (!isLast && !apart && record.cells.length === layout.width.max) return false;
    if (isLast && !lines.complete) return undefined;

    const rows = [record];
    const row = (index: number): CsvRecord | undefined => {
      while (index >= rows.length) {
        const next = table.peek(rows.at(-1)!.end);
        if (!next || lines.offset(next.end) - offset > NEAR_BYTES) return undefined;
        rows.push(next);
      }
      return rows[index];
    };
    const foot = footAt({ row, isLast, apart }, layout);
    if (!foot) return false;
    const ends = foot === 'remarks' || this.answers.get(record.line);
    if (ends) this.found = { record, foot };
    else if (ends === undefined) this.question = { record, foot, apart, offset };
    else if (foot === 'total' && record.cells[0]) this.namesake = record;
    return ends;
  }

  private isAmongLast(record: CsvRecord, count: number, table: Table): boolean | undefined {
    const { ahead } = this;
    while (ahead.rows.length > 0 && ahead.rows[0]! < record.end) ahead.rows.shift();
    for (ahead.line = Math.max(ahead.line, record.end); ahead.rows.length < count;) {
      const other = table.peek(ahead.line);
      if (!other) return table.lines.complete ? true : undefined;
      ahead.rows.push(other.line);
      ahead.line = other.end;
    }
    return false;
  }

  /** Takes a pass of its own, so that files without a total pay nothing for sums. */
  private async addsUp({ record, apart }: Question): Promise<boolean> {
    const totals = new Totals(record);
    await this.file.scan((lines) =>
      new Table(lines, this.layout, this.options).each((row) => row.line < record.line && (totals.add(row), true)),
    );
    return totals.isTotal(this.layout.kinds ?? [], apart);
  }

  /** The rest of the file is another table only if none of it is a record of this one. */
  private async isOther({ record, foot, offset }: Question): Promise<boolean> {
    const lines = await this.file.lines({ offset, line: record.line, crc: 0 });
    try {
      const table = new Table(lines, this.layout, this.options);
      let rows = 0;
      let resumes = false;
      await table.each((row) => ++rows > 0 && !(resumes = foot === 'table' && isRecord(row, this.layout)));
      if (foot === 'twin') throw twinDoubt(this.file.label, record, rows + table.account.headers.count, lines.end - 1);
      return !resumes;
    } finally {
      await lines.close();
    }
  }
}
