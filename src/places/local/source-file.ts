import { randomUUID } from 'node:crypto';
import { type BigIntStats, fstatSync } from 'node:fs';
import { open, stat } from 'node:fs/promises';
import { DataSourceError } from '../../jobs/errors.js';
import { type ByteRanges, changedWhileRead, type Source } from '../contract.js';

const CLOCK_TICK_MS = 20;

export async function sourceFile(path: string): Promise<Source> {
  const stats = await stat(path, { bigint: true }).catch((error: unknown) => refuse(path, error));
  if (stats.isDirectory()) throw new DataSourceError(`${path} is a folder. Name a file, or a pattern such as *.csv.`);
  if (!stats.isFile()) {
    throw new DataSourceError(`${path} is a pipe or a device, which cannot be resumed. Save it to a file first.`);
  }
  return { path, size: Number(stats.size), stamp: stampOf(stats), open: () => openRanges(path, stats) };
}

function stampOf(stats: BigIntStats): string {
  // A file changed just now can change again within the same tick of the file system's clock.
  if (Math.abs(Date.now() - Number(stats.ctimeMs)) < CLOCK_TICK_MS) return randomUUID();
  return `${stats.size}:${stats.ino}:${stats.mtimeNs}:${stats.ctimeNs}`;
}

async function openRanges(path: string, stats: BigIntStats): Promise<ByteRanges> {
  const handle = await open(path).catch((error: unknown) => refuse(path, error));
  return {
    async read(offset, length) {
      const { buffer, bytesRead } = await handle
        .read(Buffer.allocUnsafeSlow(length), 0, length, offset)
        .catch((error: unknown) => refuse(path, error));
      if (!sameContent(fstatSync(handle.fd, { bigint: true }), stats)) throw changedWhileRead(path);
      return bytesRead > 0 ? buffer.subarray(0, bytesRead) : undefined;
    },
    close: () => handle.close(),
  };
}

/** Leaves out ctime, which renaming an open file changes too. */
function sameContent(a: BigIntStats, b: BigIntStats): boolean {
  return a.dev === b.dev && a.ino === b.ino && a.size === b.size && a.mtimeNs === b.mtimeNs;
}

function refuse(path: string, cause: unknown): never {
  const { code, message } = cause as NodeJS.ErrnoException;
  if (code === 'ENOENT' || code === 'ENOTDIR') {
    throw new DataSourceError(`${path} does not exist. Check the path; the worker runs in ${process.cwd()}.`, {
      cause,
    });
  }
  throw new DataSourceError(`${path} cannot be read: ${message}.`, { cause });
}
