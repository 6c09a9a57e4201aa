import { extentOf } from '../../sheet/rows.js';
import type { Lines } from '../../text/lines.js';
import type { Margins } from '../../text/margins.js';
import { addPassed, nonePassed, type Passed } from '../../text/passed-lines.js';
import { RecordFinder, type CsvRecord } from '../records.js';
import type { MixedLayout } from './layout.js';
import type { Typer } from './typer.js';

/** `type` is a place among the reader's types, or -1. */
export type TypedRecord = { line: number; text: string; record: CsvRecord; type: number };

/** Gives the records of a mixed file with their types, and passes over titles, empty lines and the foot. */
export class TypedLines {
  /** The line on which the foot begins, once it is reached. */
  foot: number | undefined;

  constructor(
    readonly lines: Lines,
    private readonly layout: MixedLayout,
    private readonly typer: Pick<Typer, 'indexOf'>,
    private readonly footer = 0,
    private readonly empty: Passed = nonePassed(),
    private readonly margins?: Margins,
    private readonly finder: Pick<RecordFinder, 'at' | 'broken'> = new RecordFinder(lines, layout),
  ) {}

  /** The next record before the line `until`, not yet consumed. Undefined also if it takes more lines to tell. */
  peek(until: number): TypedRecord | undefined {
    const { lines, layout } = this;
    if (lines.next < layout.firstLine) {
      this.margins?.keep('title', lines, layout.titleEnd);
      lines.next = Math.min(layout.firstLine, lines.end);
    }
    for (; lines.next < until; addPassed(this.empty, lines.next++)) {
      const found = this.finder.at(lines.next);
      if (!found) return undefined;
      if (!found.fault && !found.quoted && extentOf(found.cells) === 0) continue;
      const record = this.hidesRecords(found) ? this.finder.broken(found.line) : found;
      const { line, text } = record;
      if (this.hasFootBelow(record)) return { line, text, record, type: this.typer.indexOf(record) };
      if (lines.complete) this.passFoot();
      return undefined;
    }
    return undefined;
  }

  /** Shows the records to `visit`, bad ones too, while that returns true. */
  async each(visit: (typed: TypedRecord) => boolean): Promise<void> {
    const { lines } = this;
    while (!lines.exhausted) {
      const typed = this.peek(Infinity);
      if (!typed) await lines.fill();
      else if (visit(typed)) lines.next = typed.record.end;
      else return;
    }
  }

  /** Two stray quotes make one record of all the lines between them. */
  private hidesRecords({ line, end }: CsvRecord): boolean {
    for (let inner = line + 1; inner < end; inner++) {
      const record = this.finder.at(inner);
      if (record && record.cells.length > 1 && this.typer.indexOf(record) >= 0) return true;
    }
    return false;
  }

  private hasFootBelow({ end }: CsvRecord): boolean {
    let wanted = this.footer;
    for (let line = end; wanted > 0 && line < this.lines.end; line++) {
      if (/[\p{L}\p{N}]/u.test(this.lines.text(line))) wanted--;
    }
    return wanted === 0;
  }

  private passFoot(): void {
    this.foot = this.lines.next;
    this.margins?.keep('trailer', this.lines, Infinity);
    this.lines.next = this.lines.end;
  }
}
