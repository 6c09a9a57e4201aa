// Files as they are stored: an archive is one file here, and nothing is inflated.
import { createHash } from 'node:crypto';
import { basename } from 'node:path';
import { DataSourceError } from '../jobs/errors.js';
import type { Sighting } from './contract.js';
import { contentOf } from './remote/storage.js';
import { canonicalPath, placeOf } from './resolve-path.js';

const SEEN_AT_ONCE = 16;

export const sight = (path: string): Promise<Sighting | undefined> => placeOf(path).sight(path);

const within = (folder: string, name: string): string => `${folder.replace(/[/\\]$/, '')}/${name}`;

/** The files that match, the oldest first, but for those that lie in one of the folders `apart`. */
export async function filesMatching(
  pattern: string,
  apart: readonly string[],
): Promise<({ path: string } & Sighting)[]> {
  const isApart = (path: string): boolean =>
    apart.some((folder) => canonicalPath(within(folder, basename(path))) === canonicalPath(path));
  const paths = (await placeOf(pattern).find(pattern)).filter((path) => !isApart(path)).sort();
  const files = [];
  for (let from = 0; from < paths.length; from += SEEN_AT_ONCE) {
    const some = paths.slice(from, from + SEEN_AT_ONCE);
    const seen = await Promise.all(some.map(sight));
    files.push(...seen.flatMap((each, at) => (each ? { path: some[at]!, ...each } : [])));
  }
  // Within a second, the order of a batch's files is chance, and their names say more.
  return files.sort((a, b) => Math.floor(a.arrivedAt / 1000) - Math.floor(b.arrivedAt / 1000));
}

/** A path in `folder` that nothing has: the file's own name, or else that with `tag` before its ending. */
export async function freePath(folder: string, path: string, tag: string): Promise<string> {
  const name = basename(path);
  for (let tries = 0; ; tries++) {
    const added = tries === 0 ? '' : tries === 1 ? `.${tag}` : `.${tag}-${tries}`;
    const candidate = within(
      folder,
      name.replace(/(?:(?<=.)\.\w+(?:\.gz)?)?$/i, (ending) => added + ending),
    );
    if (!(await sight(candidate))) return candidate;
  }
}

const bytesAt = async function* (path: string): AsyncGenerator<Buffer> {
  yield* contentOf(await placeOf(path).source(path));
};

async function hashOf(path: string): Promise<string> {
  const hash = createHash('sha256');
  for await (const block of bytesAt(path)) hash.update(block);
  return hash.digest('hex');
}

async function copy(from: string, to: string, signal: AbortSignal): Promise<void> {
  const sink = await (await placeOf(to).destination(to)).open('move', undefined);
  try {
    for await (const block of bytesAt(from)) await sink.append(block);
    await sink.checkpoint();
    await sink.publish(signal);
  } finally {
    await sink.close();
  }
}

/** Moves this version of a file, to any place, unless it is gone. It can be repeated, and overwrites nothing. */
export async function moveFile(from: string, version: string, to: string, signal: AbortSignal): Promise<void> {
  const place = placeOf(from);
  const isThere = async (): Promise<boolean> => (await sight(from))?.version === version;
  if (!(await isThere())) return;
  if (await sight(to)) {
    // An earlier attempt may have copied it, and got no further.
    if ((await hashOf(from)) !== (await hashOf(to)))
      throw new DataSourceError(`Another file has just taken the name ${to}. Run again to resume.`);
  } else if (place === placeOf(to) && (await place.rename(from, to))) return;
  else await copy(from, to, signal);
  if (await isThere()) await place.remove(from);
}
