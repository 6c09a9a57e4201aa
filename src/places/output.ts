// How an output is known, wherever it is gathered. All of this is stored, so what it means can never change.
import { createHash, randomBytes } from 'node:crypto';
import { crc32 } from 'node:zlib';
import { DataSourceError } from '../jobs/errors.js';
import type { Packing } from './contract.js';

/** Tells an output's bytes, before compression, from any others. */
export type Digest = { length: number; crc: number };

export type SpoolState = Digest & {
  /** The folder, within the work folder, that holds this instance's segments. */
  draft: string;
  /** The id of the segment in which the output ends. */
  last?: string;
  /** Drafts seen before this state was committed, which therefore belong to earlier owners and can be removed. */
  stale: string[];
};

export function extended({ length, crc }: Digest, bytes: Buffer): Digest {
  return { length: length + bytes.length, crc: crc32(bytes, crc) };
}

export function sameDigest(one: Digest, other: Digest): boolean {
  return one.length === other.length && one.crc === other.crc;
}

export function randomId(): string {
  return randomBytes(8).toString('hex');
}

/** The hidden folder, beside the file of this name, in which a step gathers its output. */
export function workFolderName(name: string, stepKey: string): string {
  const key = createHash('sha256').update(`${name}/${stepKey}`).digest('hex').slice(0, 12);
  return `.${[...name].slice(0, 50).join('')}.${key}.towpath`;
}

/** The last segment thus leads to all the others, and the state stays small however long the export runs. */
export function segmentName(id: string, offset: number, previous = 'first'): string {
  return `${id}.${offset}.${previous}`;
}

/** Of a draft's files, those that hold the output, each with how much of it counts. Undefined if one is lost. */
export function chainOf(
  names: readonly string[],
  length: number,
  last?: string,
): { name: string; length: number }[] | undefined {
  const byId = new Map(names.map((name) => [name.split('.')[0], name]));
  const segments = [];
  for (let id = last, end = length; end > 0;) {
    const name = byId.get(id);
    const [, offset, previous] = name?.split('.') ?? [];
    if (name === undefined || !(Number(offset) < end)) return undefined;
    segments.push({ name, length: end - Number(offset) });
    [id, end] = [previous, Number(offset)];
  }
  return segments.reverse();
}

/** The same bytes in blocks of one size, so that a compressor cannot tell where the sessions ended. */
export async function* inBlocks(content: AsyncIterable<Buffer>, size = 1 << 20): AsyncGenerator<Buffer> {
  let [held, length]: [Buffer[], number] = [[], 0];
  for await (const piece of content) {
    held.push(piece);
    if ((length += piece.length) < size) continue;
    let rest = held.length === 1 ? piece : Buffer.concat(held);
    for (; rest.length >= size; rest = rest.subarray(size)) yield rest.subarray(0, size);
    [held, length] = [rest.length > 0 ? [rest] : [], rest.length];
  }
  if (length > 0) yield Buffer.concat(held);
}

/** A run of an output's bytes. One that may differ when it is made again has no checksum. */
export type OutputPart = { length: number; crc?: number };

function markOf(parts: readonly OutputPart[]): string {
  const digests = parts.map(({ length, crc }) => [length, crc]);
  return createHash('sha256').update(JSON.stringify(digests)).digest('hex').slice(0, 32);
}

/** The output as it is to stand under its final name. */
export function packed(
  read: () => AsyncIterable<Buffer>,
  parts: readonly OutputPart[],
  packing: Packing | undefined,
): AsyncIterable<Buffer> {
  return packing?.pack({ mark: markOf(parts), [Symbol.asyncIterator]: () => read()[Symbol.asyncIterator]() }) ?? read();
}

/** Whether a file is the output that is made of these parts. One that cannot be unpacked is not. */
export function isOutput(
  stored: AsyncIterable<Buffer>,
  parts: readonly OutputPart[],
  packing: Packing | undefined,
): Promise<boolean> {
  const expected = packing?.keepsMark ? [extended({ length: 0, crc: 0 }, Buffer.from(markOf(parts)))] : parts;
  return isMadeOf(packing?.unpack(stored) ?? stored, expected);
}

async function isMadeOf(content: AsyncIterable<Buffer>, parts: readonly OutputPart[]): Promise<boolean> {
  const expected = parts.filter(({ length }) => length > 0);
  let found = { length: 0, crc: 0 };
  try {
    for await (let bytes of content) {
      while (bytes.length > 0) {
        if (!expected[0]) return false;
        const { length, crc } = expected[0];
        const taken = bytes.subarray(0, length - found.length);
        [found, bytes] = [extended(found, taken), bytes.subarray(taken.length)];
        if (found.length < length) continue;
        if (crc !== undefined && crc !== found.crc) return false;
        expected.shift();
        found = { length: 0, crc: 0 };
      }
    }
  } catch (error) {
    if (error instanceof DataSourceError) return false;
    throw error;
  }
  return expected.length === 0;
}
