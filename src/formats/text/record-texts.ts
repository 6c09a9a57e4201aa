import { freeMemory } from '../../jobs/free-memory.js';
import type { RecordOrigin, Records } from '../../jobs/reader.js';
import { describeLine } from './message-phrases.js';

export const BATCH_BYTES = 1024 * 1024;

/**
 * The text and line of each record of a batch, kept until its chunk ends. They are packed outside the heap: as strings
 * they cost the garbage collector more than parsing them does.
 */
export class RecordTexts implements Records {
  private readonly lines: Float64Array;
  private readonly offsets: Uint32Array;
  private readonly bytes: Buffer;
  private readonly encoding: 'latin1' | 'utf16le';

  constructor(
    private readonly label: string,
    private readonly header: string | undefined,
    texts: readonly string[],
    lines: readonly number[],
    private readonly firstOrdinal?: number,
    private readonly place?: (line: number) => string,
  ) {
    const joined = texts.join('');
    const unit = /[\u0100-\uffff]/.test(joined) ? 2 : 1;
    this.encoding = unit === 1 ? 'latin1' : 'utf16le';
    this.bytes = Buffer.from(joined, this.encoding);
    this.lines = new Float64Array(lines);
    const offsets = (this.offsets = new Uint32Array(texts.length + 1));
    for (let at = 0; at < texts.length; at++) offsets[at + 1] = offsets[at]! + texts[at]!.length * unit;
  }

  describe(index: number): RecordOrigin {
    const line = this.lines[index];
    return {
      position: this.place?.(line!) ?? describeLine(this.label, line!, undefined, this.ordinal(index)),
      text: this.text(index),
      line,
      header: this.header,
    };
  }

  identity(index: number): string {
    return JSON.stringify([this.label, this.ordinal(index) ?? this.lines[index], this.text(index)]);
  }

  release(): void {
    freeMemory([this.bytes]);
  }

  private ordinal(index: number): number | undefined {
    return this.firstOrdinal && this.firstOrdinal + index;
  }

  private text(index: number): string {
    if (this.bytes.length < this.offsets.at(-1)!) throw new Error('A record was consulted after its chunk had ended.');
    return this.bytes.toString(this.encoding, this.offsets[index], this.offsets[index + 1]);
  }
}
