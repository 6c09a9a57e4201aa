import { Scratch } from '../../places/scratch.js';
import { MAX_RECORD_BYTES } from '../text/lines.js';
import type { Visitor } from './part.js';

const OFFSET_BYTES = 6;

/** Gathers a string from its runs, without the phonetic ones. */
export class Runs {
  private gathered = '';
  private isPhonetic = false;
  private isText = false;

  open(name: string): void {
    if (name === 'rPh') this.isPhonetic = true;
    this.isText = name === 't' && !this.isPhonetic;
  }

  close(name: string): void {
    if (name === 'rPh') this.isPhonetic = false;
    this.isText = false;
  }

  text(text: string): void {
    // What is longer is refused as a line, whatever else it holds.
    if (this.isText && this.gathered.length <= MAX_RECORD_BYTES) this.gathered += text;
  }

  take(): string {
    const text = unescaped(this.gathered);
    this.gathered = '';
    return text;
  }
}

/** A workbook spells what XML forbids as `_x000D_`. */
export function unescaped(text: string): string {
  if (!text.includes('_x')) return text;
  return text.replace(/_x([\da-f]{4})_/gi, (_, code: string) => String.fromCharCode(parseInt(code, 16)));
}

/** The texts that cells refer to by number. */
export class SharedStrings implements Visitor {
  private readonly runs = new Runs();
  private readonly texts: Scratch;
  /** Where each text begins, and where the last one ends. */
  private readonly offsets: Scratch;
  private readonly offset = Buffer.alloc(OFFSET_BYTES);
  private count = 0;

  constructor(label: string) {
    [this.texts, this.offsets] = [new Scratch(label), new Scratch(label)];
    this.offsets.append(this.offset);
  }

  open(name: string): void {
    this.runs.open(name);
  }

  text(text: string): void {
    this.runs.text(text);
  }

  close(name: string): void {
    this.runs.close(name);
    if (name === 'si') this.add(this.runs.take());
  }

  get(index: number): string | undefined {
    if (!Number.isInteger(index) || index < 0 || index >= this.count) return undefined;
    const both = this.offsets.read(index * OFFSET_BYTES, 2 * OFFSET_BYTES);
    const from = both.readUIntLE(0, OFFSET_BYTES);
    return this.texts.read(from, both.readUIntLE(OFFSET_BYTES, OFFSET_BYTES) - from).toString();
  }

  private add(text: string): void {
    this.texts.append(Buffer.from(text));
    this.offset.writeUIntLE(this.texts.length, 0, OFFSET_BYTES);
    this.offsets.append(this.offset);
    this.count++;
  }
}
