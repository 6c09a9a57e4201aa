import { BLOCK_BYTES, ContentStream, eachBlock } from '../../places/content-stream.js';
import type { Source } from '../../places/contract.js';
import { sourceAt } from '../../places/resolve-path.js';
import { canonicalEncoding, codecFor, type Codec } from './codecs.js';
import { detectEncoding, ENCODING_OPTION, EncodingEvidence, type Encoding } from './encoding.js';
import { Lines, type Decoding, type Mark } from './lines.js';

const TOP: Mark = { offset: 0, line: 1, crc: 0 };

/** A file to read. Stored in partitions. */
export type FileName = {
  path: string;
  /** What messages call it. */
  label: string;
};

export type View = (source: Source, label: string) => Source;

/** One version of a text file, with its encoding. */
export class TextFile implements Decoding {
  encoding!: Encoding;
  codec!: Codec;

  private constructor(
    readonly source: Source,
    readonly label: string,
    private readonly tell: (text: string) => void,
  ) {}

  /** An encoding that is `given` goes before a guess `saved` earlier; a byte-order mark goes before both. */
  static async open(
    name: FileName,
    tell: (text: string) => void,
    given: string | undefined,
    saved?: Encoding,
    view: View = (source) => source,
  ): Promise<TextFile> {
    const file = new TextFile(view(await sourceAt(name.path), name.label), name.label, tell);
    if (saved && given === undefined && saved.basis !== 'given') {
      file.use(saved);
      return file;
    }
    const head: Buffer[] = [];
    let size = 0;
    const complete = await eachBlock(
      file.source,
      (block) => head.push(block) > 0 && (size += block.length) <= BLOCK_BYTES,
    );
    const bytes = Buffer.concat(head).subarray(0, BLOCK_BYTES);
    file.use(detectEncoding(bytes, complete, file.label, given && canonicalEncoding(given)));
    return file;
  }

  /** The same file, for a look that is not to be reported. */
  withoutNotes(): TextFile {
    const { encoding, codec } = this;
    return Object.assign(new TextFile(this.source, this.label, () => undefined), { encoding, codec });
  }

  /** Tells the user something about this file. */
  note(text: string): void {
    this.tell(`${this.label}: ${text}`);
  }

  async lines(from: Mark = TOP): Promise<Lines> {
    return new Lines(await ContentStream.open(this.source, from.offset), this, from);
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
    await eachBlock(this.source, (block) => {
      evidence.add(block);
      return true;
    });
    evidence.end();
    this.use({ name: evidence.verdict().name, basis: 'guess' });
  }

  private use(encoding: Encoding): void {
    this.encoding = encoding;
    this.codec = codecFor(encoding.name, encoding.basis === 'guess');
    if (encoding.name === 'utf-8' || encoding.basis === 'given') return;
    const advice = encoding.basis === 'guess' ? ` If that is wrong, set ${ENCODING_OPTION}.` : '';
    this.note(`read as ${encoding.name}.${advice}`);
  }
}
