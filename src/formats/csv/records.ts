import { cutFields } from '../fixed-width/cut.js';
import { fitsWidth, type Width } from '../sheet/rows.js';
import { MAX_RECORD_BYTES, type Lines } from '../text/lines.js';
import { rowOf } from '../xlsx/row-line.js';
import { MALFORMED, OPEN, splitCells, splitPlain, type Cells, type Dialect } from './cells.js';
import { MultilineSplitter } from './multiline.js';

const MAX_RECORD_LINES = 100_000;
export const MAX_COLUMNS = 16_384;
/** DOS ends a file so, with or without a line end before it. */
export const END_OF_FILE = '\x1a';

/** A class, because V8 would take an object literal for long-lived once a sample of them had been kept. */
export class CsvRecord implements Cells {
  constructor(
    readonly line: number,
    /** The line after its last. */
    readonly end: number,
    readonly text: string,
    readonly cells: string[],
    readonly quoted: boolean[] | undefined,
    /** Why it cannot be cut into cells, or not trusted. */
    public fault: string | undefined,
  ) {}
}

const QUOTE_ADVICE = 'Double each quote inside a quoted cell, or set `quote: false` if the file does not quote cells';
const UNCLOSED = `has a quote that is not closed. ${QUOTE_ADVICE}`;
const STRAY = `has text after a closing quote. ${QUOTE_ADVICE}`;
const ESCAPED = 'If a backslash escapes its quotes, set `escape: "\\\\"`';
const TOO_LONG =
  `has a quote that is not closed within ${MAX_RECORD_LINES} lines or ${MAX_RECORD_BYTES >> 20} MiB, ` +
  'the limits for one record';

/** Finds where records end. A stray quote costs its own line only: reading goes on with the next one. */
export class RecordFinder {
  /** Lines known to stay inside quotes when entered inside quotes, so that none is searched for each stray quote. */
  private inside = { from: 0, to: 0 };
  private multiline: MultilineSplitter | undefined;
  private readonly blank: string[] | undefined;

  constructor(
    private readonly lines: Lines,
    private readonly dialect: Dialect & { quotesNone?: boolean },
    private readonly width?: Width,
  ) {
    this.blank = width && !dialect.escape ? Array.from({ length: width.max }, () => '') : undefined;
  }

  /** The record that begins on `line`. Undefined if it takes more lines than the window holds to tell. */
  at(line: number): CsvRecord | undefined {
    const { lines } = this;
    if (line >= lines.end) return undefined;
    const text = lines.text(line);
    const fault = lines.flaws.size > 0 ? lines.flaws.get(line) : undefined;
    const content = lines.complete && line === lines.end - 1 ? withoutEnd(text) : text;
    if (this.dialect.ruler) {
      const cut = cutFields(content, this.dialect.ruler, this.dialect.trim);
      return new CsvRecord(line, line + 1, text, cut.cells, undefined, fault ?? cut.fault);
    }
    if (this.dialect.isSheet) {
      const row = rowOf(text);
      const { cells, quoted } = splitCells(row.text, this.dialect) as Partial<Cells>;
      return new CsvRecord(line, line + 1, row.text, cells ?? [row.text], quoted, fault ?? row.fault);
    }
    const cells = this.blank && splitPlain(content, this.dialect, this.blank);
    if (cells) return new CsvRecord(line, line + 1, text, cells, undefined, fault);
    const split = splitCells(content, this.dialect);
    if (split === OPEN) return this.spanning(line);
    if (split === MALFORMED) return this.broken(line, STRAY);
    return new CsvRecord(line, line + 1, text, split.cells, split.quoted, fault);
  }

  private spanning(line: number): CsvRecord | undefined {
    const { lines, dialect } = this;
    if (line + 1 < this.inside.from || line + 1 > this.inside.to) this.inside = { from: line + 1, to: line + 1 };
    for (; ; this.inside.to++) {
      const last = this.inside.to;
      if (last >= lines.end) return lines.complete ? this.broken(line, UNCLOSED) : undefined;
      if (last - line >= MAX_RECORD_LINES || lines.offset(last + 1) - lines.offset(line) > MAX_RECORD_BYTES) {
        return this.broken(line, TOO_LONG);
      }
      const rest = splitCells(dialect.quote + withoutEnd(lines.text(last)), { ...dialect, quotedLines: false });
      if (rest === MALFORMED) return this.broken(line, UNCLOSED);
      if (rest !== OPEN) return this.joined(line, last + 1);
    }
  }

  private joined(line: number, end: number): CsvRecord {
    const { lines, width } = this;
    const text = lines.join(line, end);
    const split = (this.multiline ??= new MultilineSplitter(this.dialect)).split(withoutEnd(text));
    if (typeof split === 'string') return this.broken(line, STRAY);
    const isSuspect = width && (this.dialect.quotesNone || !fitsWidth(split.cells, width));
    if (isSuspect && this.areRecords(line + 1, end, width)) return this.broken(line, UNCLOSED);
    let fault: string | undefined;
    for (let each = line; each < end; each++) fault ??= lines.flaws.get(each);
    return new CsvRecord(line, end, text, split.cells, split.quoted, fault);
  }

  /** Whether lines that two stray quotes enclose are records of their own. One line of two cells may be so by chance. */
  private areRecords(from: number, to: number, width: Width): boolean {
    if (width.min < 3 && to - from < 2) return false;
    for (let line = from; line < to; line++) {
      const split = splitCells(this.lines.text(line), this.dialect);
      if (typeof split === 'string' || !fitsWidth(split.cells, width)) return false;
    }
    return true;
  }

  /** The line alone, as a bad record. */
  broken(line: number, fault: string = UNCLOSED): CsvRecord {
    const text = this.lines.text(line);
    const advice = !this.dialect.escape && text.includes('\\"') ? `. ${ESCAPED}` : '';
    return new CsvRecord(line, line + 1, text, [text], undefined, fault + advice);
  }
}

function withoutEnd(text: string): string {
  return text.endsWith(END_OF_FILE) ? text.slice(0, -1) : text;
}
