import { isShifted } from '../sheet/foot.js';
import { orderIn } from '../sheet/names.js';
import { extentOf, fitsWidth } from '../sheet/rows.js';
import type { Lines } from '../text/lines.js';
import type { Margins } from '../text/margins.js';
import { quote } from '../text/message-phrases.js';
import { addPassed, nonePassed, type Passed } from '../text/passed-lines.js';
import { headerLine, type Layout } from './layout/layout.js';
import type { CsvOptions } from './options.js';
import { CsvRecord, END_OF_FILE, RecordFinder } from './records.js';

/** Stored in cursors: what reading has met so far. */
export type Account = {
  empty: Passed;
  headers: Passed;
  /** The lines from which the columns stand in another order, each with where they stand. */
  orders: [line: number, order: number[] | null][];
};

export const newAccount = (): Account => ({ empty: nonePassed(), headers: nonePassed(), orders: [] });

/** Says whether the records end above one. Undefined if it takes more to tell, which `Table.fill` brings. */
export interface End {
  isAt(record: CsvRecord, table: Table): boolean | undefined;
  /** Looks into what `isAt` left open, and says whether there was anything. */
  settle(): Promise<boolean>;
}

/** Gives the records of a table one by one, and passes over what is not one: titles, empty rows, headers, the foot. */
export class Table {
  private readonly finder: RecordFinder;
  /** The header's cells in lower case, and by `sketch`. */
  private readonly names: Set<string>;
  private readonly sketches: Set<number>;
  private order: number[] | null;
  private ended = false;

  constructor(
    readonly lines: Lines,
    private readonly layout: Layout,
    private readonly options: CsvOptions,
    private readonly end?: End,
    readonly account: Account = newAccount(),
    private readonly margins?: Margins,
  ) {
    this.finder = new RecordFinder(lines, layout, layout.width);
    const names = layout.headerCells?.flat() ?? [];
    this.names = new Set(names.map((name) => name.toLowerCase()));
    this.sketches = new Set(names.map(sketch));
    this.order = account.orders.findLast(([line]) => line < lines.next)?.[1] ?? null;
  }

  /** Consumes the next record. Undefined if it takes a `fill` to tell, or there is none before the line `until`. */
  next(until: number): CsvRecord | undefined {
    const { lines, layout, account } = this;
    if (lines.next < layout.firstLine) this.passTop();
    if (this.ended) this.passFoot();
    while (lines.next < until) {
      const record = this.finder.at(lines.next);
      if (!record) return undefined;
      const passed = this.isEmpty(record) ? account.empty : this.isHeader(record) ? account.headers : undefined;
      if (passed) {
        for (; lines.next < record.end; lines.next++) addPassed(passed, lines.next);
        continue;
      }
      const ended = this.end ? this.end.isAt(record, this) : false;
      if (ended === undefined) return undefined;
      if (ended) this.passFoot();
      else {
        lines.next = record.end;
        return this.checked(record);
      }
    }
    return undefined;
  }

  async fill(): Promise<void> {
    if (!(await this.end?.settle())) await this.lines.fill();
  }

  /** Shows the records to `visit`, bad ones too, while that returns true. */
  async each(visit: (record: CsvRecord) => boolean): Promise<void> {
    while (!this.lines.exhausted) {
      const record = this.next(Infinity);
      if (!record) await this.fill();
      else if (!visit(record)) return;
    }
  }

  /** The first row that is not empty from `line` on, if the window holds one. Consumes nothing. */
  peek(line: number): CsvRecord | undefined {
    let record = this.finder.at(line);
    while (record && this.isEmpty(record)) record = this.finder.at(record.end);
    return record;
  }

  private passTop(): void {
    const { lines, layout } = this;
    this.margins?.keep('title', lines, headerLine(layout));
    lines.next = Math.min(layout.firstLine, lines.end);
  }

  private passFoot(): void {
    this.ended = true;
    this.margins?.keep('trailer', this.lines, Infinity);
    this.lines.next = this.lines.end;
  }

  private isEmpty({ cells, quoted, text }: CsvRecord): boolean {
    if (cells[0] !== '') return cells.length === 1 && this.layout.width.max > 1 && !text.trim();
    if (extentOf(cells) > 0) return false;
    if (text === END_OF_FILE || (text === '' && this.layout.width.max > 1)) return true;
    const kept = this.options.keepEmptyRows || (quoted && !this.layout.quotesAll);
    return !kept || !fitsWidth(cells, this.layout.width);
  }

  /** Files that were joined end to end repeat their header, and may have their columns in another order. */
  private isHeader({ text, cells, line }: CsvRecord): boolean {
    const { header, headerCells, width } = this.layout;
    const isSame = text === header || (text.charCodeAt(0) === 0xfeff && text.slice(1) === header);
    if (!isSame && !(this.mayBeName(cells[0]) && this.mayBeName(cells[1]))) return false;
    if (width.max < 2 || !headerCells) return width.min > 1;
    const [names, ...lower] = headerCells;
    if (this.account.headers.last === line - 1 && lower.some((row) => orderIn(cells, row))) return true;
    const order = orderIn(cells, names!);
    if (!order && !isSame) return false;
    const moved = order?.some((from, to) => from !== to) && lower.length === 0 ? order : null;
    if (String(moved) !== String(this.order) && !this.account.orders.some(([from]) => from === line)) {
      this.account.orders.push([line, moved]);
    }
    this.order = moved;
    return true;
  }

  private mayBeName(cell = ''): boolean {
    return this.sketches.has(sketch(cell)) && this.names.has(cell.toLowerCase());
  }

  private checked(record: CsvRecord): CsvRecord {
    const { width, delimiter, rowNames, usualCells = Infinity } = this.layout;
    if (record.fault) return record;
    const count = record.cells.length;
    const isSound = fitsWidth(record.cells, width) && (count <= usualCells || !isShifted(record, this.layout));
    if (isSound) return this.order || rowNames ? this.arranged(record) : record;
    const advice =
      count > width.max
        ? `A cell that holds ${quote(delimiter)} must be quoted`
        : 'If the file leaves out empty cells at the end, set `shortRows: true`';
    record.fault = `has ${count} ${count === 1 ? 'cell' : 'cells'} instead of ${width.max}. ${advice}`;
    return record;
  }

  private arranged({ line, end, text, cells, quoted }: CsvRecord): CsvRecord {
    const shift = this.layout.rowNames ? 1 : 0;
    const places = this.layout.columns.map((_, at) => (this.order?.[at] ?? at) + shift);
    const marks = quoted && places.map((at) => !!quoted[at]);
    return new CsvRecord(
      line,
      end,
      text,
      places.map((at) => cells[at] ?? ''),
      marks,
      undefined,
    );
  }
}

/** A cell's length and first letter, whatever its case: quicker to look up than the cell. */
function sketch(cell: string): number {
  return (cell.length << 8) | ((cell.charCodeAt(0) | 0x20) & 0xff);
}
