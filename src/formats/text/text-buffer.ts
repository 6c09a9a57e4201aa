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

  /** Adds `text` if it holds only the ASCII characters for which `allowed` is 1, and says whether it did. */
  addIfOnly(text: string, allowed: Uint8Array): boolean {
    this.reserve(text.length);
    const { bytes, length } = this;
    for (let index = 0; index < text.length; index++) {
      const code = text.charCodeAt(index);
      if (code >= 0x80 || allowed[code] !== 1) return false;
      bytes[length + index] = code;
    }
    this.length += text.length;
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
