import type { FileMetaData, SchemaElement, SchemaTree } from 'hyparquet';
import { ConnectionLostError, DataSourceError } from '../../jobs/errors.js';
import type { ByteRanges, Source } from '../../places/contract.js';
import { isGzip } from '../../places/gzip.js';
import { loadReading, type Reading } from './library.js';
import type { Node } from './nested.js';
import { ENCRYPTED_PARQUET, PARQUET } from './signature.js';
import { type Spelling, spellingOf } from './spelling.js';

const MAX_FOOTER_BYTES = 2 ** 27;
const MAX_DEPTH = 100;
const TAIL_BYTES = 8;

export type Field = { name: string; node: Node } & Pick<Spelling, 'kind' | 'digits'>;

/** Passes on what is already an error for the user. */
export function damaged(label: string, cause: unknown): unknown {
  if (cause instanceof DataSourceError || cause instanceof ConnectionLostError) return cause;
  const reason = (cause as Error).message
    .replace(/^parquet /, '')
    .replace(/[^ -~]/g, '?')
    .slice(0, 100);
  return new DataSourceError(
    `${label} is a damaged Parquet file, or of a kind that cannot be read (${reason}). Fetch or write it again, then run again to resume.`,
  );
}

/** An open Parquet file, with what its footer says. */
export class ParquetFile {
  metadata!: FileMetaData;
  fields!: Field[];
  /** The first row of each row group, counted from 0, and then the number of rows. */
  starts!: number[];

  private constructor(
    readonly source: Source,
    readonly label: string,
    readonly library: Reading,
    private readonly ranges: ByteRanges,
  ) {}

  static async open(source: Source, label: string): Promise<ParquetFile> {
    const file = new ParquetFile(source, label, await loadReading(), await source.open());
    try {
      await file.readFooter();
      return file;
    } catch (error) {
      await file.close();
      throw damaged(label, error);
    }
  }

  get rowCount(): number {
    return this.starts.at(-1)!;
  }

  async bytes(offset: number, length: number): Promise<Buffer> {
    if (!(offset >= 0 && length >= 0 && offset + length <= this.source.size)) throw new Error('a part lies outside it');
    const bytes = Buffer.allocUnsafeSlow(length);
    for (let done = 0; done < length;) {
      const block = await this.ranges.read(offset + done, length - done);
      if (!block) throw new Error('it ends early');
      done += block.copy(bytes, done);
    }
    return bytes;
  }

  close(): Promise<void> {
    return this.ranges.close();
  }

  private async readFooter(): Promise<void> {
    const { size } = this.source;
    const tail = await this.bytes(Math.max(0, size - TAIL_BYTES), Math.min(size, TAIL_BYTES));
    if (size <= TAIL_BYTES || tail.toString('latin1', 4) !== PARQUET)
      throw new DataSourceError(`${this.label} ${await this.whatElse()}`);
    const length = tail.readUInt32LE(0) + TAIL_BYTES;
    if (length > MAX_FOOTER_BYTES) throw new Error(`its footer is over ${MAX_FOOTER_BYTES >> 20} MiB, the limit`);
    const footer = await this.bytes(size - length, length);
    this.metadata = this.library.parquetMetadata(footer.buffer as ArrayBuffer, { geoparquet: false });
    const root = this.nodeOf(this.library.parquetSchema(this.metadata), []);
    this.fields = root.children.map((node) => {
      const { kind, digits } =
        node.spelling && node.own.repetition_type !== 'REPEATED'
          ? node.spelling
          : { kind: 'json' as const, digits: undefined };
      return { name: node.own.name ?? '', node, kind, digits };
    });
    this.starts = [0];
    for (const { num_rows: rows } of this.metadata.row_groups) {
      if (!(rows >= 0) || (rows > 0 && this.fields.length === 0)) throw new Error('a row group has no size');
      this.starts.push(this.rowCount + Number(rows));
    }
    // Some old writers leave the total at 0.
    if (this.metadata.num_rows > 0 && Number(this.metadata.num_rows) !== this.rowCount)
      throw new Error('its counts of rows differ');
  }

  private async whatElse(): Promise<string> {
    const head = await this.bytes(0, Math.min(4, this.source.size));
    if (head.length === 0) return 'is empty. Check that it was written or fetched in full.';
    if (isGzip(head)) return 'is packed with gzip, which a Parquet file must not be. Unpack it first.';
    if (String(head) === ENCRYPTED_PARQUET) return 'is an encrypted Parquet file. Decrypt it first.';
    if (String(head) === PARQUET) return 'is a Parquet file without its end. Fetch it again, then run again to resume.';
    return 'is no Parquet file. If it is text, read it as CSV.';
  }

  private nodeOf({ element: own, children: below, count }: SchemaTree, path: string[]): Node {
    if (path.length > MAX_DEPTH) throw new Error(`it is nested more than ${MAX_DEPTH} levels deep, the limit`);
    const children = below.map((child, at) => this.nodeOf(child, [...path, String(at)]));
    const { type, type_length, repetition_type } = own;
    const element: SchemaElement = { name: path.at(-1) ?? '', type, type_length, repetition_type };
    const shown = { element, path, count, children: children.map((child) => child.shown) };
    return { own, shown, children, spelling: children.length === 0 ? spellingOf(own, this.library) : undefined };
  }
}
