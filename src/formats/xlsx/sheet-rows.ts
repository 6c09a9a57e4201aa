import { MAX_RECORD_BYTES } from '../text/lines.js';
import { quote } from '../text/message-phrases.js';
import { CellFault, dateText, numberText } from './numbers.js';
import { damaged, type Visitor } from './part.js';
import type { PlainCell } from './plain-rows.js';
import { columnLetters, RESERVED, rowLine, textCell } from './row-line.js';
import { Runs, unescaped } from './strings.js';
import type { Workbook } from './workbook.js';

export const [MAX_ROWS, MAX_COLUMNS] = [1_048_576, 16_384];
/** The rows that decide how wide the table is. */
const HEAD_ROWS = 200;

type SheetRow = { number: number; cells: string[]; fault: string | undefined };
type Cell = { index: number; type: string; style: number; value: string | undefined; isFormula: boolean };

function indexOf(reference: string): number {
  let index = 0;
  for (let at = 0, code; (code = reference.charCodeAt(at) & ~0x20) >= 65 && code <= 90; at++)
    index = index * 26 + code - 64;
  return index - 1;
}

/** Turns a sheet into lines, one for each row, all as wide as the widest of the first. */
export class SheetRows implements Visitor {
  private readonly runs = new Runs();
  private row: SheetRow = { number: 0, cells: [], fault: undefined };
  private cell: Cell | undefined;
  private lastIndex = -1;
  private size = 0;
  private isValue = false;
  private head: SheetRow[] | undefined = [];
  private width = 0;
  private written = 0;
  private lines = '';
  private merged: Workbook['merged'];

  constructor(
    private readonly label: string,
    private readonly book: Workbook,
  ) {}

  open(name: string, attributes: Record<string, string>): void {
    const { cell } = this;
    if (cell) {
      this.isValue = name === 'v';
      if (this.isValue) cell.value = '';
      else if (name === 'f') cell.isFormula = true;
      else this.runs.open(name);
    } else if (name === 'c') this.cell = this.cellAt(attributes.r, attributes.s, attributes.t);
    else if (name === 'row') this.beginRow(attributes.r);
    else if (name === 'mergeCell') (this.merged ??= { count: 0, first: attributes.ref ?? '' }).count++;
  }

  text(text: string): void {
    if (this.isValue) this.cell!.value += text;
    else if (this.cell) this.runs.text(text);
  }

  close(name: string): void {
    const { cell } = this;
    this.isValue = false;
    if (cell && name === 'c') this.add(cell, this.runs.take());
    else if (cell) this.runs.close(name);
    else if (name === 'row' && this.row.cells.length > 0) {
      if (!this.head) this.write(this.row);
      else if (this.head.push(this.row) === HEAD_ROWS) this.settleWidth();
    }
  }

  readonly plainRow = (r: string | undefined, cells: PlainCell[]): void => {
    this.beginRow(r);
    for (const { r, s, t, value, inline } of cells)
      this.add(this.cellAt(r, s, t, value), inline === undefined ? '' : unescaped(inline));
    this.close('row');
  };

  /** The lines that are complete. */
  take(hasEnded = false): Buffer {
    if (hasEnded) {
      this.settleWidth();
      this.book.merged = this.merged;
    }
    const bytes = Buffer.from(this.lines);
    this.lines = '';
    return bytes;
  }

  private beginRow(r: string | undefined): void {
    const before = this.row.number;
    const number = Number(r ?? before + 1);
    if (!Number.isInteger(number) || number <= before || number > MAX_ROWS) {
      throw damaged(this.label, `the row after row ${before} is out of place`);
    }
    this.row = { number, cells: [], fault: undefined };
    [this.lastIndex, this.size] = [-1, 0];
  }

  private cellAt(r: string | undefined, style: string | undefined, type = 'n', value?: string): Cell {
    const index = r === undefined ? this.lastIndex + 1 : indexOf(r);
    if (index < 0 || index >= MAX_COLUMNS || this.row.cells[index])
      throw damaged(this.label, `row ${this.row.number} has a cell out of place`);
    return { index: (this.lastIndex = index), type, style: Number(style ?? 0), value, isFormula: false };
  }

  private add(cell: Cell, inline: string): void {
    const { row } = this;
    this.cell = undefined;
    let text = this.spell(cell, inline);
    if (text instanceof CellFault) {
      row.fault ??= `cell ${columnLetters(cell.index)}${row.number} ${text.problem}`;
      // In a file of rejects it must not pass for a value.
      text = '#ERROR!';
    }
    if ((this.size += text.length) > MAX_RECORD_BYTES) {
      throw damaged(this.label, `row ${row.number} has more than ${MAX_RECORD_BYTES >> 20} MiB`);
    }
    if (text !== '') row.cells[cell.index] = text;
  }

  private spell({ type, style, value, isFormula }: Cell, inline: string): string | CellFault {
    if (type === 'inlineStr') return spellText(inline || (value ?? ''));
    if (type === 'str' && value !== undefined) return spellText(unescaped(value));
    const stored = value?.trim();
    if (!stored)
      return isFormula
        ? new CellFault('is a formula with no stored result. Open the workbook in a spreadsheet, and save it')
        : '';
    switch (type) {
      case 's': {
        const shared = this.book.strings.get(Number(stored));
        return shared === undefined ? new CellFault('refers to a text that the workbook lacks') : spellText(shared);
      }
      case 'b':
        return /^(1|true)$/i.test(stored)
          ? 'true'
          : /^(0|false)$/i.test(stored)
            ? 'false'
            : new CellFault('is neither true nor false');
      case 'e':
        return stored === '#N/A' ? stored : new CellFault(`has the error ${quote(stored)}`);
      case 'd':
        return spellText(stored);
    }
    const [text, look] = [numberText(stored), this.book.looks[style]];
    if (look === undefined || text instanceof CellFault) return text;
    if (typeof look === 'string') return dateText(Number(stored), look, this.book.is1904);
    return /^\d+$/.test(text) && text.length < look ? textCell(text.padStart(look, '0')) : text;
  }

  private settleWidth(): void {
    const head = this.head ?? [];
    this.head = undefined;
    for (const { cells } of head) this.width = Math.max(this.width, cells.length);
    for (const row of head) this.write(row);
  }

  private write({ number, cells, fault }: SheetRow): void {
    if (cells.length > this.width)
      fault ??= `cell ${columnLetters(cells.length - 1)}${number} lies to the right of the table`;
    else cells.length = this.width;
    this.lines += '\n'.repeat(number - this.written - 1) + rowLine(cells, fault);
    this.written = number;
  }
}

function spellText(text: string): string | CellFault {
  return text.search(RESERVED) < 0 ? textCell(text) : new CellFault('holds a code that is no character');
}
