import { crc32 } from 'node:zlib';
import { type Batch, Unreadable } from '../../jobs/reader.js';
import type { Source } from '../../places/contract.js';
import type { CsvRecord } from '../csv/records.js';
import { recordError } from '../text/bad-record.js';
import type { OpenFile } from '../text/file-series.js';
import { cannotResume, describeColumn } from '../text/message-phrases.js';
import { BATCH_BYTES, RecordTexts } from '../text/record-texts.js';
import type { View } from '../text/text-file.js';
import type { SavedFormats } from '../values/column-formats.js';
import { ParquetFile } from './parquet-file.js';
import { headerOf, Rows } from './rows.js';
import { TypedRow, type TypedSheet } from './typed-row.js';

/** Stored. `row` counts from 0. It holds while the stamp does; the checksum, of the header and the rows as CSV, always. */
export type Position = { row: number; crc: number; stamp: string; state: SavedFormats };

/** Stored: a run of a file's rows. */
export type Part = { from: number; until: number; rowCount: number };

const linesOf = (texts: readonly string[]): string => (texts.length > 0 ? `${texts.join('\n')}\n` : '');

async function* csvOf(file: ParquetFile, from?: number, until?: number): AsyncGenerator<Buffer, undefined> {
  yield Buffer.from(linesOf([headerOf(file)]));
  for (const rows = new Rows(file, from, until); await rows.fill();) {
    const texts: string[] = [];
    for (let record, size = 0; size < BATCH_BYTES && (record = rows.take()); size += record.text.length + 1)
      texts.push(record.text);
    yield Buffer.from(linesOf(texts));
  }
}

export const parquetView: View = (source, label) => ({
  ...source,
  stamp: `${source.stamp} parquet`,
  async *derive(): AsyncGenerator<Buffer, undefined> {
    const file = await ParquetFile.open(source, label);
    try {
      yield* csvOf(file);
    } finally {
      await file.close();
    }
  },
});

/** If the file was touched since, what was consumed must still be as it was, however it is now encoded. */
export async function verify(file: ParquetFile, position: Position | undefined, part: Part | undefined): Promise<void> {
  if (part && part.rowCount !== file.rowCount) {
    throw cannotResume(
      `${file.label} was split for parallel reading, and has another number of rows now. Rows may be corrected, but none added or removed.`,
    );
  }
  if (!position || position.stamp === file.source.stamp) return;
  let crc = 0;
  for await (const block of csvOf(file, part?.from, Math.min(position.row, file.rowCount))) crc = crc32(block, crc);
  if (crc !== position.crc)
    throw cannotResume(`${file.label} has changed before row ${position.row + 1}, in the part that was already read.`);
}

export class ParquetSession<Item> implements OpenFile<Item, Position> {
  readonly source: Source;
  private readonly rows: Rows;
  private readonly header: string;
  private crc: number;

  constructor(
    private readonly file: ParquetFile,
    private readonly sheet: TypedSheet,
    private readonly convert: (row: TypedRow) => Item | Promise<Item>,
    position: Position | undefined,
    part: Part | undefined,
  ) {
    this.source = parquetView(file.source, file.label);
    this.rows = new Rows(file, position?.row ?? part?.from, part?.until);
    this.header = headerOf(file);
    this.crc = position?.crc ?? crc32(linesOf([this.header]));
  }

  get ended(): boolean {
    return this.rows.next >= this.rows.until;
  }

  async read(max: number): Promise<Batch<Item>> {
    const { rows, sheet, file } = this;
    const make = (record: CsvRecord): Item | Promise<Item> => this.convert(new TypedRow(sheet, record));
    const [items, texts, numbers]: [(Item | Unreadable)[], string[], number[]] = [[], [], []];
    let bytes = 0;
    while (items.length < max && bytes < BATCH_BYTES) {
      const record = rows.take();
      if (!record) {
        if (await rows.fill()) continue;
        break;
      }
      try {
        const item = sheet.guesses.convert(record, make);
        items.push(item instanceof Promise ? await item : item);
      } catch (error) {
        items.push(new Unreadable(recordError(error, record, (column) => placeOf(file.label, record.line, column))));
      }
      texts.push(record.text);
      numbers.push(record.line);
      bytes += record.text.length;
    }
    this.crc = crc32(linesOf(texts), this.crc);
    const { label } = file;
    return {
      items,
      bytes,
      records: new RecordTexts(label, this.header, texts, numbers, undefined, (row) => placeOf(label, row)),
    };
  }

  position(): Position {
    return {
      row: this.rows.next,
      crc: this.crc,
      stamp: this.file.source.stamp,
      state: structuredClone(this.sheet.guesses.saved),
    };
  }

  remaining(laterBytes: number): number {
    return this.rows.until - this.rows.next + Math.round((laterBytes * this.file.rowCount) / this.source.size);
  }

  close(): Promise<void> {
    return this.file.close();
  }
}

function placeOf(label: string, row: number, column?: string | number): string {
  return `${label} row ${row}${column === undefined ? '' : `, ${describeColumn(column)}`}`;
}
