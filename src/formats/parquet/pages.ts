import { crc32 } from 'node:zlib';
import type { ColumnChunk } from 'hyparquet';
import type { Node } from './nested.js';
import { type Header, type Page, PageDecoder } from './page.js';
import type { ParquetFile } from './parquet-file.js';

const WINDOW_BYTES = 2 ** 16;
const MAX_HEADER_BYTES = 2 ** 24;
const MAX_PAGE_BYTES = 2 ** 28;
const MAX_PAGE_VALUES = 2 ** 24;

/** The pages of one leaf in one row group, one at a time. */
export class Pages {
  /** How many values have been given or passed over. */
  passed = 0;
  private offset: number;
  private window: Buffer = Buffer.alloc(0);
  private readonly size: number;
  private readonly decoder: PageDecoder;

  /** `path` leads from a column to the leaf. */
  constructor(
    private readonly file: ParquetFile,
    path: Node[],
    { meta_data: chunk, file_path: elsewhere }: ColumnChunk,
  ) {
    if (!chunk || elsewhere) throw new Error('a column is encrypted, or in another file');
    if (chunk.type !== path.at(-1)!.own.type) throw new Error('a column is not of its type');
    this.offset = Number(chunk.dictionary_page_offset || chunk.data_page_offset);
    this.size = Number(chunk.num_values);
    this.decoder = new PageDecoder(file.library, path, chunk.codec);
  }

  /** The next that reaches past the first `from` values. Undefined after the last. */
  async next(from = 0): Promise<Page | undefined> {
    while (this.passed < this.size) {
      const header = await this.header();
      const { compressed_page_size: size, data_page_header, data_page_header_v2, dictionary_page_header } = header;
      const data = data_page_header ?? data_page_header_v2;
      const count = (data ?? dictionary_page_header)?.num_values ?? 0;
      if (!(size >= 0 && count >= 0) || (data && (this.passed += count) > this.size))
        throw new Error('a page has a wrong size');
      if (size > MAX_PAGE_BYTES || !(header.uncompressed_page_size <= MAX_PAGE_BYTES) || count > MAX_PAGE_VALUES) {
        throw new Error(`a page has more than ${MAX_PAGE_BYTES >> 20} MiB or ${MAX_PAGE_VALUES} values, the limits`);
      }
      const isWanted = data ? this.passed > from : dictionary_page_header;
      const bytes = isWanted && (await this.peek(size));
      this.advance(size);
      if (!bytes) continue;
      if (header.crc !== undefined && header.crc >>> 0 !== crc32(bytes)) throw new Error('a checksum is wrong');
      if (data) return this.decoder.decode(header, bytes);
      this.decoder.takeDictionary(header, bytes);
    }
    return undefined;
  }

  private get left(): number {
    return this.file.source.size - this.offset;
  }

  /** Its length shows only in reading it. */
  private async header(): Promise<Header> {
    for (let length = 256; ; length *= 16) {
      const bytes = await this.peek(Math.min(length, this.left));
      const reader = { view: new DataView(bytes.buffer, bytes.byteOffset, bytes.length), offset: 0 };
      try {
        const header = this.file.library.parquetHeader(reader);
        this.advance(reader.offset);
        return header;
      } catch (error) {
        if (bytes.length < length || length >= MAX_HEADER_BYTES) throw error;
      }
    }
  }

  private async peek(length: number): Promise<Buffer> {
    if (length > this.window.length)
      this.window = await this.file.bytes(this.offset, Math.max(length, Math.min(WINDOW_BYTES, this.left)));
    return this.window.subarray(0, length);
  }

  private advance(length: number): void {
    this.offset += length;
    this.window = this.window.subarray(length);
  }
}
