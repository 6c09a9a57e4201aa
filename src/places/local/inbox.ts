import { link, rename, rm, stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import type { Sighting } from '../contract.js';
import { makeFolder, syncFolder } from './folders.js';
import { codeOf, explaining, ifPresent } from './write-errors.js';

export async function sight(path: string): Promise<Sighting | undefined> {
  const stats = await explaining(path, () => ifPresent(stat(path, { bigint: true })));
  return stats && { version: `${stats.size}:${stats.mtimeNs}`, arrivedAt: Number(stats.ctimeMs) };
}

export function remove(path: string): Promise<void> {
  return explaining(path, () => rm(path, { force: true }).then(() => syncFolder(dirname(path))));
}

/** By a link where that is allowed, since only a link refuses a name that has just been taken. */
export function renameFile(from: string, to: string): Promise<boolean> {
  return explaining(to, async () => {
    await makeFolder(dirname(to));
    const refusal = await link(from, to).catch((error: Error) => error);
    if (codeOf(refusal) === 'EXDEV') return false;
    if (codeOf(refusal) === 'EEXIST') throw refusal as Error;
    if (refusal) await rename(from, to);
    await syncFolder(dirname(to));
    await (refusal ? syncFolder(dirname(from)) : remove(from));
    return true;
  });
}
