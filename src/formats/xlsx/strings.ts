import { DataSourceError } from '../../jobs/errors.js';
import { MAX_RECORD_BYTES } from '../text/lines.js';
import type { Visitor } from './part.js';

const BLOCK_BYTES = 2 ** 20;
const MAX_BYTES = 2 ** 30;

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

/** The texts that cells refer to by number, packed outside the heap. */
export class SharedStrings implements Visitor {
  private readonly runs = new Runs();
  private readonly blocks: Buffer[] = [];
  /** Block, start and end of each. */
  private places = new Uint32Array(3 * 1024);
  private count = 0;
  private used = 0;
  private bytes = 0;

  constructor(private readonly label: string) {}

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
    const { places } = this;
    return this.blocks[places[3 * index]!]!.toString('utf8', places[3 * index + 1], places[3 * index + 2]);
  }

  private add(text: string): void {
    const size = Buffer.byteLength(text);
    if ((this.bytes += size + 12) > MAX_BYTES) {
      throw new DataSourceError(`${this.label} has more than 1 GiB of different texts, the limit. Save it as CSV.`);
    }
    if (this.used + size > (this.blocks.at(-1)?.length ?? -1)) {
      this.blocks.push(Buffer.allocUnsafe(Math.max(BLOCK_BYTES, size)));
      this.used = 0;
    }
    if (3 * this.count === this.places.length) {
      const more = new Uint32Array(2 * this.places.length);
      more.set(this.places);
      this.places = more;
    }
    this.blocks.at(-1)!.write(text, this.used);
    this.places.set([this.blocks.length - 1, this.used, (this.used += size)], 3 * this.count++);
  }
}
