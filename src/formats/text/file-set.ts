import { existsSync } from 'node:fs';
import { basename, isAbsolute, resolve } from 'node:path';
import { crc32 } from 'node:zlib';
import { glob, isDynamicPattern } from 'tinyglobby';
import { DataSourceError } from '../../jobs/errors.js';
import { stampOf, statFile } from '../../places/local/bytes.js';
import { cannotResume } from './messages.js';
import { eachBlock, type FileName } from './text-file.js';

/** The files that paths and patterns stand for, each once: in the order given, and a pattern's matches by name. */
export async function listFiles(patterns: readonly string[]): Promise<FileName[]> {
  const found = new Map<string, string>();
  for (const pattern of patterns) {
    // `report [1].csv` is a name before it is a pattern.
    const literal = !isDynamicPattern(pattern) || existsSync(pattern);
    const paths = literal
      ? [pattern]
      : await glob(pattern, { absolute: isAbsolute(pattern), expandDirectories: false });
    if (paths.length === 0) {
      throw new DataSourceError(`No file matches ${pattern}. Check the pattern; the worker runs in ${process.cwd()}.`);
    }
    for (const path of paths.sort()) if (!found.has(resolve(path))) found.set(resolve(path), path);
  }
  const paths = [...found.values()];
  const distinct = new Set(paths.map((path) => basename(path))).size === paths.length;
  return paths.map((path) => ({ path, label: distinct ? basename(path) : path }));
}

/** Stored in cursors: the files that were read to their end, in a size that does not grow with their number. */
export type Finished = { count: number; stamps: number; contents: number };

export const NONE_FINISHED: Finished = { count: 0, stamps: 0, contents: 0 };

export function addFinished(finished: Finished, path: string, stamp: string, crc: number): Finished {
  return {
    count: finished.count + 1,
    stamps: crc32(`${path}\0${stamp}\0`, finished.stamps),
    contents: crc32(`${basename(path)}\0${crc}\0`, finished.contents),
  };
}

/** Makes sure that the first of `files` are those that were read. Reads them again only if their stamps differ. */
export async function verifyFinished(files: readonly FileName[], finished: Finished): Promise<Finished> {
  const earlier = files.slice(0, finished.count);
  const stats = await Promise.all(earlier.map(({ path }) => statFile(path)));
  const quick = earlier.reduce((sum, { path }, i) => addFinished(sum, path, stampOf(stats[i]!), 0), NONE_FINISHED);
  if (quick.stamps === finished.stamps) return finished;

  let found = NONE_FINISHED;
  for (const [i, { path }] of earlier.entries()) {
    let crc = 0;
    const stamp = stampOf(stats[i]!);
    await eachBlock(path, stats[i]!, (block) => (crc = crc32(block, crc)) >= 0);
    found = addFinished(found, path, stamp, crc);
  }
  if (found.contents === finished.contents) return found;
  const place = files[finished.count] ? `before ${files[finished.count]!.label}` : 'that were read';
  throw cannotResume(
    `The set of files has changed before the checkpoint: of those ${place}, one is new, gone or edited.`,
  );
}
