import { randomUUID } from 'node:crypto';
import { type FileHandle, open, unlink } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { RawRow } from './contract.js';

/** Pages that wait to be read: in memory up to a limit, and beyond that in a file which has no name. */
export class PageQueue {
  /** A page, or the length of one in the file. */
  private readonly pages: (RawRow[] | number)[] = [];
  private file: FileHandle | undefined;
  private readUpTo = 0;

  async push(page: RawRow[], fitsMemory: boolean): Promise<void> {
    if (fitsMemory) return void this.pages.push(page);
    if (!this.file) {
      const path = join(tmpdir(), `towpath-${randomUUID()}`);
      this.file = await open(path, 'ax+', 0o600);
      await unlink(path);
    }
    const bytes = Buffer.from(JSON.stringify(page));
    await this.file.appendFile(bytes);
    this.pages.push(bytes.length);
  }

  async shift(): Promise<RawRow[] | undefined> {
    const page = this.pages.shift();
    if (typeof page !== 'number') return page;
    const { buffer } = await this.file!.read(Buffer.alloc(page), 0, page, this.readUpTo);
    this.readUpTo += page;
    if (this.pages.length === 0) await this.close();
    return JSON.parse(buffer.toString()) as RawRow[];
  }

  async close(): Promise<void> {
    const { file } = this;
    [this.file, this.readUpTo] = [undefined, 0];
    await file?.close();
  }
}
