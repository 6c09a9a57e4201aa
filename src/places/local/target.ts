import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { chmod, type FileHandle, realpath, rename, stat, writeFile } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { pipeline, type Readable } from 'node:stream';
import { crc32, createGunzip, createGzip } from 'node:zlib';
import { DataSourceError } from '../../jobs/errors.js';
import { codeOf, ifPresent, syncFolder } from './disk.js';

/** Tells an output's bytes, before compression, from any others. */
export type Digest = { length: number; crc: number };

export function extended({ length, crc }: Digest, bytes: Buffer): Digest {
  return { length: length + bytes.length, crc: crc32(bytes, crc) };
}

export function sameDigest(one: Digest, other: Digest): boolean {
  return one.length === other.length && one.crc === other.crc;
}

/** An error of the source comes out of the stream that is returned. */
function through(source: AsyncIterable<Buffer>, transform: NodeJS.ReadWriteStream & Readable): AsyncIterable<Buffer> {
  return pipeline(source, transform, () => {});
}

/** The file under its final name. */
export class Target {
  private constructor(
    readonly path: string,
    readonly gzip: boolean,
  ) {}

  /** Follows a symbolic link, which a rename would otherwise replace. */
  static async at(given: string): Promise<Target> {
    const found = await ifPresent(stat(given));
    if (found && !found.isFile()) {
      const what = found.isDirectory() ? 'a folder' : 'a device or pipe, which cannot be resumed';
      throw new DataSourceError(`Cannot write ${given}: it is ${what}. Give the path of a file.`);
    }
    return new Target(found ? await realpath(given) : resolve(given), /\.gz$/i.test(given));
  }

  /** The hidden folder beside it in which this step gathers its output. */
  workFolder(stepKey: string): string {
    const name = basename(this.path);
    const key = createHash('sha256').update(`${name}/${stepKey}`).digest('hex').slice(0, 12);
    return join(dirname(this.path), `.${[...name].slice(0, 50).join('')}.${key}.towpath`);
  }

  /** Writes `content` to `file` as it is to stand under the final name. */
  async stage(file: FileHandle, content: AsyncIterable<Buffer>, signal: AbortSignal): Promise<void> {
    await writeFile(file, this.gzip ? through(content, createGzip({ chunkSize: 1 << 16 })) : content, { signal });
    await file.datasync();
  }

  /** Gives `staged` the final name, and the permissions of the file that it replaces. */
  async replaceWith(staged: string): Promise<void> {
    const replaced = await ifPresent(stat(this.path));
    if (replaced) await chmod(staged, replaced.mode & 0o777);
    await rename(staged, this.path);
    await syncFolder(dirname(this.path));
  }

  /** Whether it already is the output, as opposed to missing or left by an earlier run. */
  async holds(expected: Digest): Promise<boolean> {
    let found = { length: 0, crc: 0 };
    try {
      const stored = createReadStream(this.path);
      for await (const bytes of this.gzip ? through(stored, createGunzip()) : (stored as AsyncIterable<Buffer>)) {
        found = extended(found, bytes);
        if (found.length > expected.length) return false;
      }
    } catch (error) {
      if (/^(?:ENOENT$|Z_)/.test(codeOf(error) ?? '')) return false;
      throw error;
    }
    return sameDigest(found, expected);
  }
}
