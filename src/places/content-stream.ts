import { type ByteRanges, changedWhileRead, type Source } from './contract.js';
import { inflate, isGzip } from './gzip.js';

export const BLOCK_BYTES = 64 * 1024;
const PARKED_MS = 30_000;
const MAX_PARKED = 16;
const NO_RANGES: ByteRanges = { read: () => Promise.resolve(undefined), close: () => Promise.resolve() };

/** Gzip and derived content cannot seek, so a stream waits here for the next slice rather than being inflated from the top each time. */
const parked = new Map<ContentStream, NodeJS.Timeout>();

/** The content of a source from some offset on, inflated if it is gzip. Fails if the file changes meanwhile. */
export class ContentStream {
  /** The offset in the content of the next byte that `read` gives. */
  private offset = 0;
  private storedOffset = 0;
  private unread: Buffer[] = [];
  private ahead: Promise<Buffer | undefined> | undefined;
  private inflater: { blocks: AsyncGenerator<Buffer, undefined>; bytes: number; sound: boolean } | undefined;

  private constructor(
    private readonly source: Source,
    private readonly ranges: ByteRanges,
  ) {}

  static async open(source: Source, offset = 0): Promise<ContentStream> {
    let stream = [...parked.keys()].find(
      (other) => other.offset <= offset && other.source.path === source.path && other.source.stamp === source.stamp,
    );
    stream?.unpark();
    const fresh = !stream;
    stream ??= new ContentStream(source, source.derive ? NO_RANGES : await source.open());
    try {
      if (fresh && source.derive) {
        const own = stream;
        stream.inflater = {
          blocks: source.derive((share) => (own.storedOffset = share * source.size)),
          bytes: 0,
          sound: true,
        };
      } else if (fresh && isGzip(await stream.ranges.read(0, 2))) {
        stream.inflater = { blocks: inflate(source.path, stream.storedBlocks()), bytes: 0, sound: true };
      }
      await stream.skipTo(offset);
      return stream;
    } catch (error) {
      await stream.close();
      throw error;
    }
  }

  /** Whether an offset is reached without reading all that comes before it. */
  get seekable(): boolean {
    return this.inflater === undefined;
  }

  /** The size of the content: an estimate, for gzip. */
  get size(): number {
    return this.source.size * (this.inflater ? this.inflater.bytes / (this.storedOffset || 1) : 1);
  }

  /** The next block; undefined at the end. */
  async read(): Promise<Buffer | undefined> {
    const block = this.unread.shift() ?? (await (this.inflater ? this.inflateNext() : this.readAhead()));
    this.offset += block?.length ?? 0;
    return block;
  }

  /** Closes the file. Given the bytes that were read but not used, it may be kept a while for whoever needs them next. */
  async close(unused?: Buffer[]): Promise<void> {
    if (unused && this.inflater?.sound) {
      this.unread = [...unused, ...this.unread];
      for (const block of unused) this.offset -= block.length;
      parked.set(this, setTimeout(() => void this.close().catch(() => undefined), PARKED_MS).unref());
      if (parked.size > MAX_PARKED) await [...parked.keys()][0]!.close();
      return;
    }
    this.unpark();
    await this.inflater?.blocks.return(undefined);
    await this.ranges.close();
  }

  private unpark(): void {
    clearTimeout(parked.get(this));
    parked.delete(this);
  }

  private async skipTo(offset: number): Promise<void> {
    if (!this.inflater) this.offset = this.storedOffset = offset;
    while (this.offset < offset) {
      const block = await this.read();
      if (!block) throw changedWhileRead(this.source.path);
      if (this.offset <= offset) continue;
      this.unread.unshift(block.subarray(offset - this.offset));
      this.offset = offset;
    }
  }

  private async *storedBlocks(): AsyncGenerator<Buffer> {
    for (let block; (block = await this.readStored(BLOCK_BYTES / 4));) yield block;
  }

  /** Lets the place work on the next block while this one is parsed. */
  private async readAhead(): Promise<Buffer | undefined> {
    const block = await (this.ahead ?? this.readStored(BLOCK_BYTES));
    this.ahead = block && this.readStored(BLOCK_BYTES);
    // Its failure is thrown when the block is asked for.
    this.ahead?.catch(() => undefined);
    return block;
  }

  private async readStored(length: number): Promise<Buffer | undefined> {
    const block = await this.ranges.read(this.storedOffset, length);
    this.storedOffset += block?.length ?? 0;
    return block;
  }

  private async inflateNext(): Promise<Buffer | undefined> {
    const inflater = this.inflater!;
    // One that has failed would seem to its next user to have reached the end.
    inflater.sound = false;
    const { value } = await inflater.blocks.next();
    inflater.sound = value !== undefined;
    inflater.bytes += value?.length ?? 0;
    return value;
  }
}

/** Shows a source's content to `visit` while that returns true, and says whether the end was reached. */
export async function eachBlock(source: Source, visit: (block: Buffer) => boolean): Promise<boolean> {
  const stream = await ContentStream.open(source);
  try {
    for (let block; (block = await stream.read());) if (!visit(block)) return false;
    return true;
  } finally {
    await stream.close();
  }
}

/** A source's content, for what is derived from it. */
export async function* blocksOf(source: Source, reach: (share: number) => void): AsyncGenerator<Buffer, undefined> {
  const stream = await ContentStream.open(source);
  try {
    for (let block, done = 0; (block = await stream.read()); yield block) reach((done += block.length) / stream.size);
  } finally {
    await stream.close();
  }
}

/** The first bytes of a source's content. */
export async function headOf(source: Source): Promise<Buffer> {
  const blocks: Buffer[] = [];
  let size = 0;
  await eachBlock(source, (block) => blocks.push(block) > 0 && (size += block.length) < BLOCK_BYTES);
  return Buffer.concat(blocks);
}
