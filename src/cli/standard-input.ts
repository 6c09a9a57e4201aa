import { randomUUID } from 'node:crypto';
import { createWriteStream } from 'node:fs';
import { mkdir, rename, rm, rmdir } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { ConfigurationError } from '../jobs/errors.js';
import { sha256 } from '../jobs/identity.js';
import { localHome } from './env-file.js';

/**
 * Gives `work` the file, or for `-` a copy of standard input, which can be read twice. The copy's path depends only on
 * `purpose`, so that corrected input is taken for a correction of what failed, and not loaded a second time.
 */
export async function withInput<T>(file: string, purpose: string, work: (path: string) => Promise<T>): Promise<T> {
  if (file !== '-') return work(file);
  if (process.stdin.isTTY) throw new ConfigurationError('"-" stands for standard input, and nothing is piped into it.');
  const folder = join(localHome(), `stdin-${sha256(purpose).slice(0, 16)}`);
  const [part, path] = [join(folder, randomUUID()), join(folder, 'stdin')];
  try {
    await mkdir(folder, { recursive: true, mode: 0o700 });
    await pipeline(process.stdin, createWriteStream(part));
    await rename(part, path);
    return await work(path);
  } finally {
    await rm(folder, { recursive: true, force: true });
    await rmdir(dirname(folder)).catch(() => undefined);
  }
}
