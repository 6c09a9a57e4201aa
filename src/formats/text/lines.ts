import { isUtf8 } from 'node:buffer';
import { crc32 } from 'node:zlib';
import { DataSourceError } from '../../jobs/errors.js';
import type { ContentStream } from '../../places/content-stream.js';
import type { Codec } from './codecs.js';
import { ENCODING_OPTION, type Encoding } from './encoding.js';

export const MAX_RECORD_BYTES = 32 * 1024 * 1024;

/** Stored in cursors: the start of a line, and the CRC-32 of the bytes that were consumed to get there. */
export type Mark = { offset: number; line: number; crc: number };

/** What lines need to know of their file. */
export interface Decoding {
  readonly label: string;
  readonly encoding: Encoding;
  readonly codec: Codec;
  note(text: string): void;
  /** Decides an open encoding. */
  settleEncoding(): Promise<void>;
}

/** A window on the lines of a file, by line number. It holds those from `next` up to `end`; `fill` brings more. */
export class Lines {
  /** The first line that has not been consumed. Raise it to consume lines. */
  next: number;
  /** Whether the window reaches the end of the file. */
  complete = false;
  /** Why a line cannot be trusted, as a phrase. */
  readonly flaws = new Map<number, string>();

  private first: number;
  private texts: string[] = [];
  private breaks: string[] = [];
  /** Where each line starts, and the last one ends. */
  private offsets: number[];
  /** Bytes after the last whole line. */
  private partial: Buffer = Buffer.alloc(0);
  /** The bytes from `summed` up to `partial`. */
  private readonly blocks: Buffer[] = [];
  private summed: number;
  private crc: number;
  private sawReplacement = false;

  constructor(
    readonly content: ContentStream,
    private readonly file: Decoding,
    from: Mark,
  ) {
    this.next = this.first = from.line;
    this.offsets = [(this.summed = from.offset)];
    this.crc = from.crc;
  }

  /** The number after that of the last line in the window. */
  get end(): number {
    return this.first + this.texts.length;
  }

  /** Whether every line of the file has been consumed. */
  get exhausted(): boolean {
    return this.complete && this.next >= this.end;
  }

  text(line: number): string {
    return this.texts[line - this.first]!;
  }

  /** The lines `from` up to `to`, with the breaks between them as the file has them. */
  join(from: number, to: number): string {
    let text = this.text(from);
    for (let line = from + 1; line < to; line++) text += this.breaks[line - 1 - this.first]! + this.text(line);
    return text;
  }

  offset(line: number): number {
    return this.offsets[line - this.first]!;
  }

  /** The position of `next`. */
  mark(): Mark {
    const offset = this.offset(this.next);
    while (this.summed < offset) {
      const block = this.blocks[0]!;
      const used = Math.min(block.length, offset - this.summed);
      this.crc = crc32(block.subarray(0, used), this.crc);
      this.summed += used;
      if (used === block.length) this.blocks.shift();
      else this.blocks[0] = block.subarray(used);
    }
    return { offset, line: this.next, crc: this.crc };
  }

  /** Lets the checksum begin at `next`. */
  restartChecksum(): void {
    this.mark();
    this.crc = 0;
  }

  /** Consumes everything before `line`, or all there is. The window then holds that line, if the file does. */
  async skipTo(line: number): Promise<void> {
    while (this.end <= line && !this.complete) {
      this.next = this.end;
      await this.fill();
    }
    this.next = Math.max(this.next, Math.min(line, this.end));
  }

  /** Adds at least one line to the window, or completes it. */
  async fill(): Promise<void> {
    this.dropConsumed();
    for (const end = this.end; this.end === end && !this.complete;) {
      if (this.partial.length > MAX_RECORD_BYTES) {
        throw new DataSourceError(
          `${this.file.label} line ${end} is longer than ${MAX_RECORD_BYTES >> 20} MiB, the limit for one record. ` +
            'Check that the file has a record on each line.',
        );
      }
      const bytes = await this.readOn();
      if (this.file.encoding.basis === 'open' && !isUtf8(this.complete ? bytes : wholeLines(bytes))) {
        await this.file.settleEncoding();
      }
      const used = this.split(bytes);
      if (used > 0) this.blocks.push(bytes.subarray(0, used));
      this.partial = bytes.subarray(used);
    }
  }

  /** Closes the file. With `expectResume`, a reader that goes on from `next` soon may find it still open. */
  async close(expectResume = false): Promise<void> {
    if (!expectResume || this.complete) return this.content.close();
    this.mark();
    return this.content.close([...this.blocks, this.partial]);
  }

  /** The partial line and at least as much again, so that a long line is not searched once for each block. */
  private async readOn(): Promise<Buffer> {
    const parts = [this.partial];
    for (let wanted = Math.min(this.partial.length, MAX_RECORD_BYTES - this.partial.length) + 1; wanted > 0;) {
      const block = await this.content.read();
      this.complete = !block;
      if (!block) break;
      parts.push(block);
      wanted -= block.length;
    }
    return Buffer.concat(parts);
  }

  private dropConsumed(): void {
    this.mark();
    const count = this.next - this.first;
    if (count * 2 < this.texts.length) return;
    this.texts = this.texts.slice(count);
    this.breaks = this.breaks.slice(count);
    this.offsets = this.offsets.slice(count);
    this.first = this.next;
    for (const line of this.flaws.keys()) if (line < this.first) this.flaws.delete(line);
  }

  /** Adds the whole lines in `bytes`, and says how many bytes they take. */
  private split(bytes: Buffer): number {
    const { codec } = this.file;
    const { texts, breaks, offsets } = this;
    const view = codec.view(bytes);
    const { length } = view;
    const base = offsets.at(-1)!;
    let [start, cr, special] = [0, -1, -1];
    for (let lf = -1; start * codec.unit < bytes.length;) {
      if (lf < start) lf = orEnd(view.indexOf('\n', start), length);
      if (cr < start) cr = orEnd(view.indexOf('\r', start), length);
      if (special < start) {
        codec.special.lastIndex = start;
        special = codec.special.test(view) ? codec.special.lastIndex - 1 : length;
      }
      const end = cr < lf ? cr : lf;
      // A CR at the very end may be half a line break.
      if (!this.complete && (end === length || (end === cr && end === length - 1))) break;
      const lineBreak = end === length ? '' : end === lf ? '\n' : lf === cr + 1 && lf < length ? '\r\n' : '\r';
      if (special >= end && lineBreak) texts.push(view.slice(start, end));
      else texts.push(this.decode(bytes.subarray(start * codec.unit, lineBreak ? end * codec.unit : undefined)));
      breaks.push(lineBreak);
      start = end + (lineBreak.length || 1);
      offsets.push(base + Math.min(start * codec.unit, bytes.length));
    }
    if (base === 0 && texts.length > 0) texts[0] = texts[0]!.replace(/^\ufeff+/, '');
    return offsets.at(-1)! - base;
  }

  private decode(bytes: Buffer): string {
    const { codec, encoding } = this.file;
    const text = codec.decode(bytes);
    if (text === undefined) {
      const advice = `Correct the line, or name the file's encoding with ${ENCODING_OPTION}`;
      this.flaws.set(this.end, `has bytes that are not ${encoding.name}. ${advice}`);
      return codec.unit === 1 ? escapeBytes(bytes) : codec.view(bytes).replace(/\p{Surrogate}/gu, '\ufffd');
    }
    if (text.includes('\0')) this.flaws.set(this.end, 'has a NUL character, which text cannot hold');
    if (!this.sawReplacement && text.includes('\ufffd')) {
      this.sawReplacement = true;
      this.file.note('holds the replacement character U+FFFD, so some text was lost before the file was written.');
    }
    return text;
  }
}

function orEnd(index: number, length: number): number {
  return index < 0 ? length : index;
}

function wholeLines(bytes: Buffer): Buffer {
  return bytes.subarray(0, Math.max(bytes.lastIndexOf(10), bytes.lastIndexOf(13)) + 1);
}

/** Shows bytes that could not be decoded without losing them. */
function escapeBytes(bytes: Buffer): string {
  return bytes.toString('latin1').replace(/[\x80-\xff]/g, (byte) => `\\x${byte.charCodeAt(0).toString(16)}`);
}
