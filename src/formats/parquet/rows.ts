import { CsvRecord } from '../csv/records.js';
import { BadRecord } from '../text/bad-record.js';
import { type Cells, columnsOf } from './columns.js';
import { damaged, type ParquetFile } from './parquet-file.js';
import { type Cell, Fault } from './spelling.js';

const NEEDS_QUOTES = /[",\r\n]|^\s|\s$|^$/;

const quoted = (text: string): string => (NEEDS_QUOTES.test(text) ? `"${text.replaceAll('"', '""')}"` : text);
export const headerOf = ({ fields }: ParquetFile): string => fields.map(({ name }) => quoted(name)).join();

type Column = { source: Cells; cells: Cell[]; at: number; isFree: boolean };

/** The rows of a file as records, each with a line of CSV for its text. It holds a page of each column. */
export class Rows {
  private columns: Column[] = [];
  private groupEnd: number;
  private ready = 0;

  /** `next` and `until` count from 0. */
  constructor(
    private readonly file: ParquetFile,
    public next = 0,
    readonly until = file.rowCount,
  ) {
    this.groupEnd = next;
  }

  /** Undefined if it takes a `fill`. */
  take(): CsvRecord | undefined {
    if (this.ready === 0) return undefined;
    this.ready--;
    const { columns } = this;
    const cells = new Array<string>(columns.length);
    let [text, marks]: [string, boolean[]?] = [''];
    for (let index = 0; index < columns.length; index++) {
      const column = columns[index]!;
      const cell = column.cells[column.at++]!;
      if (index > 0) text += ',';
      if (typeof cell === 'string') text += column.isFree ? quoted(cell) : cell;
      if (cell === '') (marks ??= [])[index] = true;
      if (cell instanceof Fault) text += this.spoil(cells, index, cell);
      else cells[index] = cell ?? '';
    }
    return new CsvRecord(++this.next, this.next + 1, text, cells, marks, undefined);
  }

  /** Says whether there are more. */
  async fill(): Promise<boolean> {
    if (this.next >= this.until) return false;
    try {
      if (this.next === this.groupEnd) this.beginGroup();
      this.ready = Math.min(this.groupEnd, this.until) - this.next;
      for (const column of this.columns) {
        while (column.at === column.cells.length) {
          const { value } = await column.source.next();
          if (!value) throw new Error('a column has fewer rows than its group');
          [column.cells, column.at] = [value, 0];
        }
        this.ready = Math.min(this.ready, column.cells.length - column.at);
      }
      return true;
    } catch (error) {
      throw damaged(`${this.file.label}, at or after row ${this.next + 1},`, error);
    }
  }

  /** Shows the rest to `visit`, while that returns true. */
  async each(visit: (record: CsvRecord) => boolean): Promise<void> {
    while (await this.fill()) for (let record; (record = this.take());) if (!visit(record)) return;
  }

  /** Makes the record a bad one only if the cell is asked for. Gives what stands for it in a file of rejects. */
  private spoil(cells: string[], index: number, { problem }: Fault): string {
    const get = (): never => {
      throw new BadRecord(problem, this.file.fields[index]!.name);
    };
    Object.defineProperty(cells, index, { get });
    return '#ERROR!';
  }

  private beginGroup(): void {
    const { file } = this;
    const group = file.starts.findIndex((start) => start > this.next) - 1;
    this.groupEnd = file.starts[group + 1]!;
    this.columns = columnsOf(file, group, this.next - file.starts[group]!).map((source, index) => {
      const { kind } = file.fields[index]!;
      return { source, cells: [], at: 0, isFree: kind === 'text' || kind === 'json' };
    });
  }
}
