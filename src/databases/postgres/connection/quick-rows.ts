// pg leaves JavaScript to decode each cell, which is a third of an export's time. This decodes a row at once.
import { EventEmitter } from 'node:events';
import pg from 'pg';

const DATA_ROW = 0x44;
/** A message's kind and length. */
const HEADER = 5;
/** A part of a string keeps the whole alive, so larger rows are decoded cell by cell. */
const SMALL_ROW = 4096;

type Cells = (string | null)[];
/** What `toString` calls, after checks that cost as much again. */
type Decoding = Buffer & Record<'latin1Slice' | 'utf8Slice', (start: number, end: number) => string>;

const lengthAt = (bytes: Buffer, at: number): number =>
  (bytes[at]! << 24) | (bytes[at + 1]! << 16) | (bytes[at + 2]! << 8) | bytes[at + 3]!;

function cellsOf(bytes: Decoding, start: number, end: number): Cells {
  const cells: Cells = new Array<string | null>((bytes[start]! << 8) | bytes[start + 1]!);
  const row = end - start <= SMALL_ROW ? bytes.latin1Slice(start, end) : undefined;
  for (let index = 0, at = start + 2; index < cells.length; index++) {
    const length = lengthAt(bytes, at);
    const from = (at += 4);
    if (length < 0) {
      cells[index] = null;
      continue;
    }
    const to = from + length;
    if (row) while (at < to && bytes[at]! < 0x80) at++;
    cells[index] = row && at === to ? row.slice(from - start, to - start) : bytes.utf8Slice(from, to);
    at = to;
  }
  return cells;
}

/** Makes a listener for what the server sends, which hands on rows as cells and all other messages as bytes, in order. */
export function rowSplitter(onRow: (cells: Cells) => void, onOther: (bytes: Buffer) => void): (bytes: Buffer) => void {
  let parts: Buffer[] = [];
  let missing = 0;
  return (arrived) => {
    if (parts.length > 0) parts.push(arrived);
    if ((missing -= arrived.length) > 0) return;
    const bytes = parts.length > 0 ? Buffer.concat(parts) : arrived;
    let [at, handed, end] = [0, 0, 0];
    for (; at < bytes.length; at = end) {
      end = at + HEADER <= bytes.length ? at + 1 + Math.max(lengthAt(bytes, at + 1) >>> 0, 4) : at + HEADER;
      if (end > bytes.length) break;
      if (bytes[at] !== DATA_ROW) continue;
      if (handed < at) onOther(bytes.subarray(handed, at));
      handed = end;
      onRow(cellsOf(bytes as Decoding, at + HEADER, end));
    }
    [parts, missing] = [at < bytes.length ? [bytes.subarray(at)] : [], end - bytes.length];
    if (handed < at) onOther(bytes.subarray(handed, at));
  };
}

/** For towpath's own pools. Should pg cease to call `attachListeners`, it decodes rows itself again. */
export class QuickRowsClient extends pg.Client {
  constructor(config?: pg.ClientConfig) {
    super(config);
    const connection = this.connection as pg.Connection & { attachListeners(stream: EventEmitter): void };
    const attach = connection.attachListeners?.bind(connection);
    connection.attachListeners = (stream) => {
      const others = new EventEmitter();
      attach(others);
      const onRow = (fields: Cells): boolean => connection.emit('dataRow', { fields, fieldCount: fields.length });
      stream.on(
        'data',
        rowSplitter(onRow, (bytes) => others.emit('data', bytes)),
      );
    };
  }
}
