import { randomUUID } from 'node:crypto';
import { fstatSync, type BigIntStats } from 'node:fs';
import { open, stat, type FileHandle } from 'node:fs/promises';
import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { DataSourceError } from '../../jobs/errors.js';

export const BLOCK_BYTES = 64 * 1024;
const CLOCK_TICK_MS = 20;
const PARKED_MS = 30_000;
const MAX_PARKED = 16;

/** Equal for two looks at a file only if it has not changed in between. */
export function stampOf(stats: BigIntStats): string {
  // A file changed just now can change again within the same tick of the file system's clock.
  if (Math.abs(Date.now() - Number(stats.ctimeMs)) < CLOCK_TICK_MS) return randomUUID();
  return `${stats.size}:${stats.ino}:${stats.mtimeNs}:${stats.ctimeNs}`;
}

/** The metadata of a regular file, or an error that says why it cannot be read. */
export async function statFile(path: string): Promise<BigIntStats> {
  const stats = await stat(path, { bigint: true }).catch((error: unknown) => refuse(path, error));
  if (stats.isDirectory()) throw new DataSourceError(`${path} is a folder. Name a file, or a pattern such as *.csv.`);
  if (!stats.isFile()) {
    throw new DataSourceError(`${path} is a pipe or a device, which cannot be resumed. Save it to a file first.`);
  }
  return stats;
}

function refuse(path: string, cause: unknown): never {
  const { code, message } = cause as NodeJS.ErrnoException;
  if (code === 'ENOENT' || code === 'ENOTDIR') {
    throw new DataSourceError(`${path} does not exist. Check the path; the worker runs in ${process.cwd()}.`, {
      cause,
    });
  }
  throw new DataSourceError(`${path} cannot be read: ${message}.`, { cause });
}

function changedWhileRead(path: string): DataSourceError {
  return new DataSourceError(`${path} changed while it was being read. Run again once it is complete.`);
}

/** Gzip cannot seek, so a stream waits here for the next slice rather than being inflated from the top each time. */
const parked = new Map<ByteSource, NodeJS.Timeout>();

/** The content of a file from some offset on, inflated if it is gzip. Fails if the file changes meanwhile. */
export class ByteSource {
  /** The offset in the content of the next byte that `read` gives. */
  private offset = 0;
  private filePosition = 0;
  private unread: Buffer[] = [];
  private ahead: Promise<Buffer | undefined> | undefined;
  private inflater: { stream: Readable; blocks: AsyncIterator<Buffer, undefined>; bytes: number } | undefined;

  private constructor(
    private readonly path: string,
    private readonly stats: BigIntStats,
    private readonly handle: FileHandle,
  ) {}

  /** Opens the file that `stats` was taken of. */
  static async open(path: string, stats: BigIntStats, offset = 0): Promise<ByteSource> {
    let source = [...parked.keys()].find((other) => other.offset <= offset && sameFile(other.stats, stats));
    source?.unpark();
    const fresh = !source;
    source ??= new ByteSource(path, stats, await open(path).catch((error: unknown) => refuse(path, error)));
    try {
      if (fresh) await source.detectGzip();
      await source.skipTo(offset);
      return source;
    } catch (error) {
      await source.close();
      throw error;
    }
  }

  get compressed(): boolean {
    return this.inflater !== undefined;
  }

  /** The size of the content: an estimate, for gzip. */
  get size(): number {
    const ratio = this.inflater ? this.inflater.bytes / (this.filePosition || 1) : 1;
    return Number(this.stats.size) * ratio;
  }

  /** The next block; undefined at the end. */
  async read(): Promise<Buffer | undefined> {
    const block = this.unread.shift() ?? (await (this.inflater ? this.inflate() : this.readAhead()));
    this.offset += block?.length ?? 0;
    return block;
  }

  /** Closes the file. Given the bytes that were read but not used, it may be kept a while for whoever needs them next. */
  async close(unused?: Buffer[]): Promise<void> {
    if (unused && this.inflater && !this.inflater.stream.destroyed) {
      this.unread = [...unused, ...this.unread];
      for (const block of unused) this.offset -= block.length;
      parked.set(this, setTimeout(() => void this.close().catch(() => undefined), PARKED_MS).unref());
      if (parked.size > MAX_PARKED) await [...parked.keys()][0]!.close();
      return;
    }
    this.unpark();
    this.inflater?.stream.destroy();
    await this.handle.close();
  }

  private unpark(): void {
    clearTimeout(parked.get(this));
    parked.delete(this);
  }

  private async detectGzip(): Promise<void> {
    const magic = await this.readFile(2);
    this.filePosition = 0;
    if (magic?.[0] !== 0x1f || magic[1] !== 0x8b) return;
    const stream = createGunzip({ chunkSize: BLOCK_BYTES });
    // An error anywhere in the pipeline comes out of the iterator.
    pipeline(Readable.from(this.fileBlocks(), { highWaterMark: 1 }), stream, () => undefined);
    this.inflater = { stream, blocks: stream[Symbol.asyncIterator](), bytes: 0 };
  }

  private async skipTo(offset: number): Promise<void> {
    if (!this.inflater) this.offset = this.filePosition = offset;
    while (this.offset < offset) {
      const block = await this.read();
      if (!block) throw changedWhileRead(this.path);
      if (this.offset <= offset) continue;
      this.unread.unshift(block.subarray(offset - this.offset));
      this.offset = offset;
    }
  }

  private async *fileBlocks(): AsyncGenerator<Buffer> {
    for (let block; (block = await this.readFile(BLOCK_BYTES / 4));) yield block;
  }

  /** Lets the disk work on the next block while this one is parsed. */
  private async readAhead(): Promise<Buffer | undefined> {
    const block = await (this.ahead ?? this.readFile(BLOCK_BYTES));
    this.ahead = block && this.readFile(BLOCK_BYTES);
    // Its failure is thrown when the block is asked for.
    this.ahead?.catch(() => undefined);
    return block;
  }

  private async readFile(size: number): Promise<Buffer | undefined> {
    const { buffer, bytesRead } = await this.handle
      .read(Buffer.allocUnsafeSlow(size), 0, size, this.filePosition)
      .catch((error: unknown) => refuse(this.path, error));
    if (!sameContent(fstatSync(this.handle.fd, { bigint: true }), this.stats)) throw changedWhileRead(this.path);
    this.filePosition += bytesRead;
    return bytesRead > 0 ? buffer.subarray(0, bytesRead) : undefined;
  }

  private async inflate(): Promise<Buffer | undefined> {
    try {
      const { value } = await this.inflater!.blocks.next();
      this.inflater!.bytes += value?.length ?? 0;
      return value;
    } catch (cause) {
      if (cause instanceof DataSourceError) throw cause;
      const problem = `${this.path} is a damaged or incomplete gzip file (${(cause as Error).message}).`;
      throw new DataSourceError(`${problem} Fetch it again, then run again to resume.`, { cause });
    }
  }
}

/** Leaves out ctime, which renaming an open file changes too. */
function sameContent(a: BigIntStats, b: BigIntStats): boolean {
  return a.dev === b.dev && a.ino === b.ino && a.size === b.size && a.mtimeNs === b.mtimeNs;
}

function sameFile(a: BigIntStats, b: BigIntStats): boolean {
  return sameContent(a, b) && a.ctimeNs === b.ctimeNs;
}
