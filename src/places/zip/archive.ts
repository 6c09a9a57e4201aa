import { pipeline, Readable } from 'node:stream';
import { crc32, createInflateRaw } from 'node:zlib';
import yauzl, { type Entry, type ZipFile } from 'yauzl';
import { ConnectionLostError, DataSourceError } from '../../jobs/errors.js';
import type { ByteRanges, Source } from '../contract.js';

const MAX_ENTRIES = 100_000;
const [STORED, DEFLATED] = [0, 8];
const BLOCK_BYTES = 2 ** 16;
const INFLATED_BYTES = 2 ** 19;

class RangeReader extends yauzl.RandomAccessReader {
  constructor(private readonly ranges: ByteRanges) {
    super();
  }

  override _readStreamForRange(start: number, end: number): Readable {
    const { ranges } = this;
    async function* blocks(): AsyncGenerator<Buffer> {
      for (
        let at = start, block;
        at < end && (block = await ranges.read(at, Math.min(BLOCK_BYTES, end - at)));
        at += block.length
      )
        yield block;
    }
    return Readable.from(blocks(), { objectMode: false });
  }
}

/** An open zip file. Nothing is ever written under an entry's name. */
export class Archive {
  private constructor(
    private readonly path: string,
    private readonly ranges: ByteRanges,
    private readonly zip: ZipFile,
    /** Its files by name, without what macOS adds. */
    readonly entries: Map<string, Entry[]>,
  ) {}

  static async open(source: Source): Promise<Archive> {
    const ranges = await source.open();
    try {
      const zip = await new Promise<ZipFile>((resolve, reject) =>
        yauzl.fromRandomAccessReader(
          new RangeReader(ranges),
          source.size,
          { lazyEntries: true, autoClose: false },
          (error, opened) => (error ? reject(error) : resolve(opened)),
        ),
      );
      if (zip.entryCount > MAX_ENTRIES)
        throw new DataSourceError(
          `${source.path} has more than ${MAX_ENTRIES.toLocaleString('en')} entries. Unpack it first.`,
        );
      const entries = new Map<string, Entry[]>();
      await new Promise((resolve, reject) => {
        zip
          .on('error', reject)
          .on('end', resolve)
          .on('entry', (entry: Entry) => {
            const name = entry.fileName;
            if (!/\/$|(^|\/)(__MACOSX\/|\.DS_Store$)/.test(name))
              entries.set(name, [...(entries.get(name) ?? []), entry]);
            zip.readEntry();
          });
        zip.readEntry();
      });
      return new Archive(source.path, ranges, zip, entries);
    } catch (error) {
      await ranges.close();
      throw damaged(source.path, error);
    }
  }

  /** Throws at its end if the checksum is wrong, which yauzl does not look at. */
  async *content(entry: Entry): AsyncGenerator<Buffer, undefined> {
    if (entry.isEncrypted() || ![STORED, DEFLATED].includes(entry.compressionMethod)) {
      const how = entry.isEncrypted()
        ? 'is encrypted'
        : `is packed by a method other than Deflate (number ${entry.compressionMethod})`;
      throw new DataSourceError(`${this.path} ${how}. Unpack it first.`);
    }
    try {
      const isDeflated = entry.compressionMethod === DEFLATED;
      const stored = await new Promise<Readable>((resolve, reject) =>
        this.zip.openReadStream(entry, { decodeFileData: false } as yauzl.ZipFileOptions, (error, opened) =>
          error ? reject(error) : resolve(opened),
        ),
      );
      // yauzl's own inflates in small blocks, each of which waits its turn on the event loop.
      const stream = isDeflated ? pipeline(stored, createInflateRaw({ chunkSize: INFLATED_BYTES }), () => {}) : stored;
      let [crc, size] = [0, 0];
      for await (const block of stream as AsyncIterable<Buffer>) {
        if ((size += block.length) > entry.uncompressedSize) throw new Error('too many bytes in the stream');
        crc = crc32(block, crc);
        for (let at = 0; at < block.length; at += BLOCK_BYTES) yield block.subarray(at, at + BLOCK_BYTES);
      }
      if (crc !== entry.crc32) throw new Error('a checksum is wrong');
    } catch (error) {
      throw damaged(this.path, error);
    }
  }

  close(): Promise<void> {
    this.zip.close();
    return this.ranges.close();
  }
}

function damaged(path: string, cause: unknown): unknown {
  if (cause instanceof DataSourceError || cause instanceof ConnectionLostError) return cause;
  const reason = (cause as Error).message.split(/\. |:/)[0]!.toLowerCase();
  return new DataSourceError(
    `${path} is a damaged or incomplete zip file (${reason}). Fetch it again, then run again to resume.`,
  );
}
