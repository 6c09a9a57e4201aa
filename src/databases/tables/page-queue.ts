import { deflateRawSync, inflateRawSync } from 'node:zlib';
import type { RawRow } from './contract.js';

/** Pages that wait to be read. Packed, they take a small part of the memory. */
export class PageQueue {
  packedBytes = 0;
  private readonly pages: (RawRow[] | Buffer)[] = [];

  push(page: RawRow[], pack: boolean): void {
    if (!pack) return void this.pages.push(page);
    // Copied, since zlib's result is a part of a larger buffer.
    const packed = Buffer.from(deflateRawSync(JSON.stringify(page), { level: 1 }));
    this.packedBytes += packed.length;
    this.pages.push(packed);
  }

  shift(): RawRow[] | undefined {
    const page = this.pages.shift();
    if (!Buffer.isBuffer(page)) return page;
    this.packedBytes -= page.length;
    return JSON.parse(inflateRawSync(page).toString()) as RawRow[];
  }
}
