import type { BigIntStats } from 'node:fs';
import { BLOCK_BYTES, ByteSource, stampOf, statFile } from '../../places/local/bytes.js';
import { canonicalEncoding, codecFor, type Codec } from './codecs.js';
import { detectEncoding, ENCODING_OPTION, EncodingEvidence, type Encoding } from './encoding.js';
import { Lines, type Decoding, type Mark } from './lines.js';

const TOP: Mark = { offset: 0, line: 1, crc: 0 };

/** A file to read. */
export interface FileName {
  path: string;
  /** What messages call it. */
  label: string;
}

/** One version of a text file, with its encoding. */
export class TextFile implements Decoding {
  readonly path: string;
  readonly label: string;
  readonly stamp: string;
  encoding!: Encoding;
  codec!: Codec;

  private constructor(
    name: FileName,
    private readonly stats: BigIntStats,
    private readonly tell: (text: string) => void,
  ) {
    ({ path: this.path, label: this.label } = name);
    this.stamp = stampOf(stats);
  }

  /** An encoding that is `given` goes before a guess `saved` earlier; a byte-order mark goes before both. */
  static async open(
    name: FileName,
    tell: (text: string) => void,
    given: string | undefined,
    saved?: Encoding,
  ): Promise<TextFile> {
    const file = new TextFile(name, await statFile(name.path), tell);
    if (saved && given === undefined && saved.basis !== 'given') {
      file.use(saved);
      return file;
    }
    const head: Buffer[] = [];
    let size = 0;
    const complete = await file.eachBlock((block) => head.push(block) > 0 && (size += block.length) <= BLOCK_BYTES);
    const bytes = Buffer.concat(head).subarray(0, BLOCK_BYTES);
    file.use(detectEncoding(bytes, complete, file.label, given && canonicalEncoding(given)));
    return file;
  }

  /** Tells the user something about this file. */
  note(text: string): void {
    this.tell(`${this.label}: ${text}`);
  }

  async lines(from: Mark = TOP): Promise<Lines> {
    return new Lines(await ByteSource.open(this.path, this.stats, from.offset), this, from);
  }

  /** Lends out the lines from the top. */
  async scan<T>(use: (lines: Lines) => Promise<T>): Promise<T> {
    const lines = await this.lines();
    try {
      return await use(lines);
    } finally {
      await lines.close();
    }
  }

  /** Goes by the whole file, so that the answer is the same wherever the question comes up. */
  async settleEncoding(): Promise<void> {
    const evidence = new EncodingEvidence(this.label);
    await this.eachBlock((block) => {
      evidence.add(block);
      return true;
    });
    evidence.end();
    this.use({ name: evidence.verdict().name, basis: 'guess' });
  }

  private eachBlock(visit: (block: Buffer) => boolean): Promise<boolean> {
    return eachBlock(this.path, this.stats, visit);
  }

  private use(encoding: Encoding): void {
    this.encoding = encoding;
    this.codec = codecFor(encoding.name, encoding.basis === 'guess');
    if (encoding.name === 'utf-8' || encoding.basis === 'given') return;
    const advice = encoding.basis === 'guess' ? ` If that is wrong, set ${ENCODING_OPTION}.` : '';
    this.note(`read as ${encoding.name}.${advice}`);
  }
}

/** Shows a file's content to `visit` while that returns true, and says whether the end was reached. */
export async function eachBlock(path: string, stats: BigIntStats, visit: (block: Buffer) => boolean): Promise<boolean> {
  const source = await ByteSource.open(path, stats);
  try {
    for (let block; (block = await source.read());) if (!visit(block)) return false;
    return true;
  } finally {
    await source.close();
  }
}
