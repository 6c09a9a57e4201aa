import { createReadStream } from 'node:fs';
import { readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { chainOf } from '../output.js';
import { ifPresent } from './write-errors.js';

/** The committed part of a segment. What lies beyond `length` was rolled back, or written by an earlier owner. */
export interface Segment {
  path: string;
  length: number;
}

/** The segments that hold the output's first `length` bytes, ending with `last`. Undefined if one is lost. */
export async function findSegments(folder: string, length: number, last?: string): Promise<Segment[] | undefined> {
  const names = await ifPresent(readdir(folder));
  const segments =
    names && chainOf(names, length, last)?.map(({ name, length }) => ({ path: join(folder, name), length }));
  // The others were checked by the sessions that followed them, and are again when they are joined.
  const newest = segments?.at(-1);
  return newest && ((await ifPresent(stat(newest.path)))?.size ?? 0) < newest.length ? undefined : segments;
}

export async function* bytesOf(segments: readonly Segment[]): AsyncGenerator<Buffer> {
  for (const { path, length } of segments) yield* createReadStream(path, { end: length - 1, highWaterMark: 1 << 20 });
}
