/** Up to this length a loop is faster than a call into Node. */
const SHORT = 100;
const TAB = 0x09;
const NEWLINE = 0x0a;
const BACKSLASH = 0x5c;
const ESCAPES: Record<string, string> = { '\\': '\\\\', '\t': '\\t', '\n': '\\n', '\r': '\\r' };

/** A buffer that grows. Writing cells into it costs a fraction of joining them into a string first. */
export class WireBuffer {
  length = 0;
  private buffer: Buffer;

  constructor(capacity: number) {
    this.buffer = Buffer.allocUnsafe(capacity);
  }

  int32(value: number): void {
    this.length = this.reserve(4).writeInt32BE(value, this.length);
  }

  /** A line for COPY or LOAD DATA. `\D` is our marker for COPY's default. The hot loop of a load, hence the locals. */
  line(
    fields: readonly { index: number; hasDefault: boolean }[],
    cells: readonly (string | number | bigint | null | undefined)[],
  ): void {
    let { buffer, length } = this;
    for (let at = 0; at < fields.length; at++) {
      const { index, hasDefault } = fields[at]!;
      const given = cells[index];
      const cell = typeof given === 'string' || given == null ? given : String(given);
      const end = cell == null ? -1 : writePlain(buffer, length, cell);
      if (end >= 0) {
        length = end;
      } else {
        this.length = length;
        this.utf8(cell == null ? (cell === undefined && hasDefault ? '\\D' : '\\N') : escape(cell));
        buffer = this.reserve(1);
        length = this.length;
      }
      buffer[length++] = TAB;
    }
    buffer[length - 1] = NEWLINE;
    this.length = length;
  }

  /** UTF-8, after its length. */
  counted(text: string): void {
    const start = this.length;
    this.int32(0);
    this.utf8(text);
    this.buffer.writeInt32BE(this.length - start - 4, start);
  }

  done(): Buffer {
    return this.buffer.subarray(0, this.length);
  }

  private utf8(text: string): void {
    const buffer = this.reserve(text.length > SHORT ? Buffer.byteLength(text) : 3 * text.length);
    const end = writePlain(buffer, this.length, text);
    this.length = end >= 0 ? end : this.length + buffer.write(text, this.length);
  }

  private reserve(count: number): Buffer {
    if (this.length + count > this.buffer.length) {
      const larger = Buffer.allocUnsafe(2 * this.length + count);
      this.buffer.copy(larger, 0, 0, this.length);
      this.buffer = larger;
    }
    return this.buffer;
  }
}

/** Writes short text that needs no escape and two bytes a character at most. Returns where it ends, or -1 for any other. */
function writePlain(buffer: Buffer, start: number, text: string): number {
  const count = text.length;
  if (count > SHORT || start + 2 * count >= buffer.length) return -1;
  let end = start;
  for (let at = 0; at < count; at++) {
    const code = text.charCodeAt(at);
    if (code < 0x20 || code === BACKSLASH || code > 0x7ff) return -1;
    if (code < 0x80) {
      buffer[end++] = code;
    } else {
      buffer[end++] = 0xc0 | (code >> 6);
      buffer[end++] = 0x80 | (code & 0x3f);
    }
  }
  return end;
}

function escape(text: string): string {
  return text.replace(/[\\\t\n\r]/g, (found) => ESCAPES[found]!);
}
