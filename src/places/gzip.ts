import { pipeline, type Readable, type Transform } from 'node:stream';
import { createGunzip, createGzip } from 'node:zlib';
import { DataSourceError } from '../jobs/errors.js';
import type { StreamPacking } from './contract.js';

const chunkSize = 64 * 1024;

/** By the first two bytes, since a name may say otherwise. */
export function isGzip(head: Buffer | undefined): boolean {
  return head?.[0] === 0x1f && head[1] === 0x8b;
}

/** An error of the source comes out of the stream that is returned. */
function through(source: AsyncIterable<Buffer>, transform: Transform): Readable {
  return pipeline(source, transform, () => {});
}

/** The content of the gzip file at `path`, given its bytes. */
export async function* inflate(path: string, stored: AsyncIterable<Buffer>): AsyncGenerator<Buffer, undefined> {
  try {
    yield* through(stored, createGunzip({ chunkSize }));
  } catch (cause) {
    const { code, message } = cause as NodeJS.ErrnoException;
    if (!code?.startsWith('Z_')) throw cause;
    const problem = `${path} is a damaged or incomplete gzip file (${message}).`;
    throw new DataSourceError(`${problem} Fetch it again, then run again to resume.`, { cause });
  }
}

export function gzipPacking(path: string): StreamPacking {
  return {
    pack: (content) => through(content, createGzip({ chunkSize })),
    unpack: (stored) => inflate(path, stored),
  };
}
