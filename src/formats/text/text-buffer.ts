/** Gathers text as UTF-8. Copying short cells here is faster than joining strings and encoding them. */
export class TextBuffer {
  /** Setting it back drops what was added since. */
  length = 0;
  private bytes = Buffer.allocUnsafe(1 << 16);

  add(text: string): void {
    this.reserve(text.length * 3);
    if (text.length === 1 && text.charCodeAt(0) < 0x80) this.bytes[this.length++] = text.charCodeAt(0);
    else this.length += this.bytes.write(text, this.length);
  }

  /** Adds `text` if `allowed`, which ends at U+07FF or before, is 1 for each of its characters. Says whether it did. */
  addIfOnly(text: string, allowed: Uint8Array): boolean {
    const count = text.length;
    this.reserve(2 * count);
    const { bytes } = this;
    let { length } = this;
    for (let index = 0; index < count; index++) {
      const code = text.charCodeAt(index);
      if (code >= allowed.length || allowed[code] !== 1) return false;
      if (code < 0x80) {
        bytes[length++] = code;
      } else {
        bytes[length++] = 0xc0 | (code >> 6);
        bytes[length++] = 0x80 | (code & 0x3f);
      }
    }
    this.length = length;
    return true;
  }

  /** Empties it. The bytes are valid until the next addition. */
  take(): Buffer {
    const taken = this.bytes.subarray(0, this.length);
    this.length = 0;
    return taken;
  }

  private reserve(count: number): void {
    if (this.length + count <= this.bytes.length) return;
    const larger = Buffer.allocUnsafe(Math.max(this.length + count, this.bytes.length * 2));
    this.bytes.copy(larger, 0, 0, this.length);
    this.bytes = larger;
  }
}
