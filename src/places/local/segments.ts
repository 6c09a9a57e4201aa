import { randomBytes } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { ifPresent } from './write-errors.js';

// A segment is named `<id>.<offset in the output>.<id of the one before>`. The last one thus leads to all the others,
// and the state that is committed with every chunk stays small however long the export runs.

/** The committed part of a segment. What lies beyond `length` was rolled back, or written by an earlier owner. */
export interface Segment {
  path: string;
  length: number;
}

const BLOCK_BYTES = 1 << 20;

export function randomId(): string {
  return randomBytes(8).toString('hex');
}

export function segmentName(id: string, offset: number, previous = 'first'): string {
  return `${id}.${offset}.${previous}`;
}

/** The segments that hold the output's first `length` bytes, ending with `last`. Undefined if one is lost. */
export async function findSegments(folder: string, length: number, last?: string): Promise<Segment[] | undefined> {
  const names = await ifPresent(readdir(folder));
  if (!names) return undefined;
  const byId = new Map(names.map((name) => [name.split('.')[0], name]));
  const segments: Segment[] = [];
  for (let id = last, end = length; end > 0;) {
    const name = byId.get(id);
    const [, offset, previous] = name?.split('.') ?? [];
    if (name === undefined || !(Number(offset) < end)) return undefined;
    segments.push({ path: join(folder, name), length: end - Number(offset) });
    [id, end] = [previous, Number(offset)];
  }
  // The others were checked by the sessions that followed them, and are again when they are joined.
  const [newest] = segments;
  if (newest && ((await ifPresent(stat(newest.path)))?.size ?? 0) < newest.length) return undefined;
  return segments.reverse();
}

/** The segments' bytes in blocks of one size, so that a compressor cannot tell where the sessions ended. */
export async function* blocksOf(segments: readonly Segment[]): AsyncGenerator<Buffer> {
  let rest: Buffer = Buffer.alloc(0);
  for (const { path, length } of segments) {
    for await (const piece of createReadStream(path, { end: length - 1, highWaterMark: BLOCK_BYTES })) {
      rest = rest.length > 0 ? Buffer.concat([rest, piece as Buffer]) : (piece as Buffer);
      if (rest.length < BLOCK_BYTES) continue;
      yield rest.subarray(0, BLOCK_BYTES);
      rest = rest.subarray(BLOCK_BYTES);
    }
  }
  if (rest.length > 0) yield rest;
}
