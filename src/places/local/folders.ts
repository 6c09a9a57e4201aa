import { mkdir, open } from 'node:fs/promises';
import { dirname } from 'node:path';
import { codeOf } from './write-errors.js';

/** Makes a folder and its parents. Node's recursive `mkdir` reports a full or read-only disk as ENOENT. */
export async function makeFolder(path: string, tries = 3): Promise<void> {
  try {
    await mkdir(path);
  } catch (error) {
    if (codeOf(error) === 'EEXIST') return;
    if (codeOf(error) !== 'ENOENT' || tries === 1 || dirname(path) === path) throw error;
    // More than once, since an earlier owner that is clearing up removes the parent while it is empty.
    await makeFolder(dirname(path));
    await makeFolder(path, tries - 1);
  }
}

/** Makes a folder's entries survive a power cut, where the platform and the folder's permissions allow it. */
export async function syncFolder(path: string): Promise<void> {
  try {
    const folder = await open(path, 'r');
    await folder.sync().finally(() => folder.close());
  } catch (error) {
    if (!['EISDIR', 'EINVAL', 'ENOTSUP', 'EPERM', 'EACCES'].includes(codeOf(error) ?? '')) throw error;
  }
}
