import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { chmod, type FileHandle, realpath, rename, stat, writeFile } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { crc32 } from 'node:zlib';
import { DataSourceError } from '../../jobs/errors.js';
import type { Packing } from '../contract.js';
import { syncFolder } from './folders.js';
import { codeOf, ifPresent } from './write-errors.js';

/** Tells an output's bytes, before compression, from any others. */
export type Digest = { length: number; crc: number };

export function extended({ length, crc }: Digest, bytes: Buffer): Digest {
  return { length: length + bytes.length, crc: crc32(bytes, crc) };
}

export function sameDigest(one: Digest, other: Digest): boolean {
  return one.length === other.length && one.crc === other.crc;
}

/** The path that an output is renamed to. Follows a symbolic link, which a rename would otherwise replace. */
export async function finalPath(given: string): Promise<string> {
  const found = await ifPresent(stat(given));
  if (found && !found.isFile()) {
    const what = found.isDirectory() ? 'a folder' : 'a device or pipe, which cannot be resumed';
    throw new DataSourceError(`Cannot write ${given}: it is ${what}. Give the path of a file.`);
  }
  return found ? realpath(given) : resolve(given);
}

/** The file under its final name. */
export class TargetFile {
  constructor(
    readonly path: string,
    readonly packing: Packing | undefined,
  ) {}

  /** The hidden folder beside it in which this step gathers its output. */
  workFolder(stepKey: string): string {
    const name = basename(this.path);
    const key = createHash('sha256').update(`${name}/${stepKey}`).digest('hex').slice(0, 12);
    return join(dirname(this.path), `.${[...name].slice(0, 50).join('')}.${key}.towpath`);
  }

  /** Writes `content` to `file` as it is to stand under the final name. */
  async stage(file: FileHandle, content: AsyncIterable<Buffer>, signal: AbortSignal): Promise<void> {
    await writeFile(file, this.packing?.pack(content) ?? content, { signal });
    await file.datasync();
  }

  /** Gives `staged` the final name, and the permissions of the file that it replaces. */
  async replaceWith(staged: string): Promise<void> {
    const replaced = await ifPresent(stat(this.path));
    if (replaced) await chmod(staged, replaced.mode & 0o777);
    await rename(staged, this.path);
    await syncFolder(dirname(this.path));
  }

  /** Whether it already is the output, made of these parts, as opposed to missing or left by an earlier run. */
  async holds(...parts: { length: number; crc?: number }[]): Promise<boolean> {
    const expected = parts.filter(({ length }) => length > 0);
    let found = { length: 0, crc: 0 };
    try {
      const stored: AsyncIterable<Buffer> = createReadStream(this.path);
      for await (let bytes of this.packing?.unpack(stored) ?? stored) {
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
      if (codeOf(error) === 'ENOENT' || error instanceof DataSourceError) return false;
      throw error;
    }
    return expected.length === 0;
  }
}
