import type { CompressionCodec, Encoding } from 'hyparquet';
import type { Reading } from './library.js';
import type { Node } from './nested.js';
import { readRuns } from './runs.js';
import { bufferOf, type Cell, textOf } from './spelling.js';

export type Header = ReturnType<Reading['parquetHeader']>;

/** Gives the values that are not null, in turn. Each is spelled only when its row comes, so that its text dies young. */
type Values = () => Cell;

export interface Page {
  /** How many values it has, with the nulls. */
  size: number;
  /** Empty where the column has no such levels. */
  definitions: Uint32Array;
  repetitions: Uint32Array;
  isDefined(index: number): boolean;
  next: Values;
}

const widthOf = (max: number): number => 32 - Math.clz32(max);

/** Decodes the pages of one leaf in one row group. */
export class PageDecoder {
  private readonly leaf: Node;
  private readonly maxDefinition: number;
  private readonly maxRepetition: number;
  private dictionary: Cell[] = [];

  /** `path` leads from a column to the leaf. */
  constructor(
    private readonly library: Reading,
    path: Node[],
    private readonly codec: CompressionCodec,
  ) {
    this.leaf = path.at(-1)!;
    this.maxDefinition = path.filter(({ own }) => own.repetition_type !== 'REQUIRED').length;
    this.maxRepetition = path.filter(({ own }) => own.repetition_type === 'REPEATED').length;
  }

  takeDictionary(header: Header, stored: Buffer): void {
    const { num_values: length } = header.dictionary_page_header!;
    this.dictionary = Array.from(
      { length },
      this.values('PLAIN', this.inflate(stored, header.uncompressed_page_size), length),
    );
  }

  /** In the second version of a page, the levels have their lengths in the header, and are not compressed. */
  decode(
    { data_page_header: first, data_page_header_v2: second, uncompressed_page_size: whole }: Header,
    stored: Buffer,
  ): Page {
    const { num_values: size, encoding } = (first ?? second)!;
    let rest = first ? this.inflate(stored, whole) : stored;
    const levels = (max: number, length: number | undefined, how: Encoding = 'RLE'): Uint32Array => {
      if (max > 0 && how !== 'RLE') throw new Error(`its levels are in the encoding ${how}`);
      const from = first && max > 0 ? 4 : 0;
      const runs = rest.subarray(from, from + (length ?? (from && rest.readUInt32LE(0))));
      rest = rest.subarray(from + runs.length);
      const found = readRuns(runs, widthOf(max), max > 0 ? size : 0);
      if (found.some((level) => level > max)) throw new Error('a level is too deep');
      return found;
    };
    const repetitions = levels(
      this.maxRepetition,
      second?.repetition_levels_byte_length,
      first?.repetition_level_encoding,
    );
    const definitions = levels(
      this.maxDefinition,
      second?.definition_levels_byte_length,
      first?.definition_level_encoding,
    );
    const { maxDefinition } = this;
    const count =
      maxDefinition === 0 ? size : definitions.reduce((sum, level) => sum + Number(level === maxDefinition), 0);
    if (!first && second!.is_compressed && count > 0) rest = this.inflate(rest, whole - (stored.length - rest.length));
    const isDefined = (index: number): boolean => count === size || definitions[index] === maxDefinition;
    return {
      size,
      definitions,
      repetitions,
      isDefined,
      next: count > 0 ? this.values(encoding, rest, count) : () => null,
    };
  }

  private inflate(bytes: Buffer, size: number): Buffer {
    return bufferOf(this.library.decompressPage(bytes, size, this.codec, this.library.compressors));
  }

  private values(encoding: Encoding, bytes: Buffer, count: number): Values {
    const { library, dictionary } = this;
    const { own, spelling } = this.leaf;
    const spell = spelling!.spell as (stored: unknown) => Cell;
    let at = 0;
    if (encoding.endsWith('_DICTIONARY')) {
      const places = readRuns(bytes.subarray(1), bytes.readUInt8(0), count);
      if (places.some((place) => place >= dictionary.length)) throw new Error('a value is not in its dictionary');
      return () => dictionary[places[at++]!]!;
    }
    if (encoding === 'RLE') {
      if (own.type !== 'BOOLEAN') throw new Error('a column is not of its type');
      const bits = readRuns(bytes.subarray(4), 1, count);
      return () => spell(bits[at++] === 1);
    }
    if (encoding === 'PLAIN' && own.type === 'BYTE_ARRAY') return this.byteArrays(bytes, spell);
    if (
      own.type === 'FIXED_LEN_BYTE_ARRAY' &&
      !(own.type_length! > 0 && (encoding.startsWith('DELTA') || own.type_length! * count <= bytes.length))
    ) {
      throw new Error('a page lacks values');
    }
    // Shown as a column with no levels. Its own copy, since the library may read to the end of the buffer.
    const element = { ...this.leaf.shown.element, repetition_type: 'REQUIRED' as const };
    const column = { type: own.type, element, schemaPath: [{ element }, { element }] } as Parameters<
      Reading['readDataPage']
    >[2];
    const { dataPage } = library.readDataPage(
      new Uint8Array(bytes),
      { num_values: count, encoding } as Parameters<Reading['readDataPage']>[1],
      column,
    );
    return () => {
      if (dataPage[at] === undefined) throw new Error('a value is missing');
      return spell(dataPage[at++]);
    };
  }

  /** The commonest kind, read with no object for each value's bytes. */
  private byteArrays(bytes: Buffer, spell: (stored: Uint8Array) => Cell): Values {
    let end = 0;
    return () => {
      const from = end + 4;
      end = from + bytes.readUInt32LE(end);
      if (end > bytes.length) throw new Error('a value is cut short');
      const text = spell === textOf ? bytes.toString('utf8', from, end) : undefined;
      return text === undefined || text.includes('\ufffd') ? spell(bytes.subarray(from, end)) : text;
    };
  }
}
