/** Up to this length a loop is faster than a call into Node. */
const SHORT = 100;
const BACKSLASH = 0x5c;
const ESCAPES: Record<string, string> = { '\\': '\\\\', '\t': '\\t', '\n': '\\n', '\r': '\\r' };

/** A buffer that grows. Writing cells into it costs a fraction of joining them into a string first. */
export class Bytes {
  length = 0;
  private buffer: Buffer;

  constructor(capacity: number) {
    this.buffer = Buffer.allocUnsafe(capacity);
  }

  byte(value: number): void {
    this.reserve(1)[this.length++] = value;
  }

  int32(value: number): void {
    this.length = this.reserve(4).writeInt32BE(value, this.length);
  }

  /** UTF-8, with the escapes of COPY's text format. */
  escaped(text: string): void {
    if (this.plain(text)) return;
    this.utf8(text.replace(/[\\\t\n\r]/g, (found) => ESCAPES[found]!));
  }

  /** COPY's marker for NULL, or ours for the default. */
  marker(letter: 'N' | 'D'): void {
    this.byte(BACKSLASH);
    this.byte(letter.charCodeAt(0));
  }

  /** UTF-8, after its length. */
  counted(text: string): void {
    const start = this.length;
    this.int32(0);
    if (!this.plain(text)) this.utf8(text);
    this.buffer.writeInt32BE(this.length - start - 4, start);
  }

  done(): Buffer {
    return this.buffer.subarray(0, this.length);
  }

  /** Writes short ASCII text that needs no escape. Returns false, having written nothing, for any other. */
  private plain(text: string): boolean {
    const count = text.length;
    if (count > SHORT) return false;
    const buffer = this.reserve(count);
    const start = this.length;
    for (let at = 0; at < count; at++) {
      const code = text.charCodeAt(at);
      if (code < 0x20 || code > 0x7e || code === BACKSLASH) return false;
      buffer[start + at] = code;
    }
    this.length += count;
    return true;
  }

  private utf8(text: string): void {
    const buffer = this.reserve(text.length > SHORT ? Buffer.byteLength(text) : 3 * text.length);
    this.length += buffer.write(text, this.length);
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
