import { randomUUID } from 'node:crypto';
import { closeSync, openSync, readSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { DataSourceError } from '../jobs/errors.js';

const PAGE_BYTES = 2 ** 14;
const HELD_BYTES = 2 ** 24;

const descriptors = new FinalizationRegistry<number>(closeSync);

/**
 * Bytes that must be read out of order, and may not fit in memory. All but the first are in a file that has no name, so
 * that nothing is left of it whatever dies. It lasts as long as something refers to it.
 */
export class Scratch {
  length = 0;
  private readonly held: Buffer[] = [];
  private last = Buffer.allocUnsafeSlow(PAGE_BYTES);
  private fetched: { page: number; bytes: Buffer } | undefined;
  private descriptor: number | undefined;

  constructor(
    private readonly label: string,
    private readonly heldBytes = HELD_BYTES,
  ) {}

  append(bytes: Buffer): void {
    for (let done = 0; done < bytes.length;) {
      const copied = bytes.copy(this.last, this.length % PAGE_BYTES, done);
      done += copied;
      this.length += copied;
      if (this.length % PAGE_BYTES > 0) continue;
      if (this.length <= this.heldBytes) this.held.push(this.last);
      else this.spill();
      this.last = Buffer.allocUnsafeSlow(PAGE_BYTES);
    }
  }

  /** Not to be written to. */
  read(offset: number, length: number): Buffer {
    const end = Math.min(offset + length, this.length);
    const pieces: Buffer[] = [];
    for (let at = offset; at < end; at += pieces.at(-1)!.length) {
      const from = at % PAGE_BYTES;
      pieces.push(this.pageAt((at - from) / PAGE_BYTES).subarray(from, from + end - at));
    }
    return pieces.length === 1 ? pieces[0]! : Buffer.concat(pieces);
  }

  private pageAt(page: number): Buffer {
    if (page < this.held.length) return this.held[page]!;
    if (page === Math.floor(this.length / PAGE_BYTES)) return this.last;
    if (this.fetched?.page !== page) {
      this.fetched = { page, bytes: Buffer.allocUnsafeSlow(PAGE_BYTES) };
      readSync(this.descriptor!, this.fetched.bytes, 0, PAGE_BYTES, (page - this.held.length) * PAGE_BYTES);
    }
    return this.fetched.bytes;
  }

  private spill(): void {
    try {
      if (this.descriptor === undefined) {
        const path = join(tmpdir(), `towpath-${randomUUID()}`);
        descriptors.register(this, (this.descriptor = openSync(path, 'wx+', 0o600)));
        rmSync(path);
      }
      writeFileSync(this.descriptor, this.last);
    } catch (cause) {
      const problem = `Reading ${this.label} takes room in ${tmpdir()}, which cannot be written (${(cause as NodeJS.ErrnoException).code}).`;
      throw new DataSourceError(`${problem} Make room there, or set TMPDIR to another folder.`, { cause });
    }
  }
}
