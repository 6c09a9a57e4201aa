import { basename } from 'node:path';
import { crc32 } from 'node:zlib';
import { eachBlock } from '../../places/content-stream.js';
import type { Source } from '../../places/contract.js';
import { sourceAt } from '../../places/resolve-path.js';
import { cannotResume } from './message-phrases.js';
import type { FileName, View } from './text-file.js';

/** Stored in cursors: the files that were read to their end, in a size that does not grow with their number. */
export type Finished = { count: number; stamps: number; contents: number };

export const NONE_FINISHED: Finished = { count: 0, stamps: 0, contents: 0 };

export function addFinished(finished: Finished, { path, stamp }: Source, crc: number): Finished {
  return {
    count: finished.count + 1,
    stamps: crc32(`${path}\0${stamp}\0`, finished.stamps),
    contents: crc32(`${basename(path)}\0${crc}\0`, finished.contents),
  };
}

/** Makes sure that the first of `files` are those that were read. Reads them again only if their stamps differ. */
export async function verifyFinished(
  files: readonly FileName[],
  finished: Finished,
  view: View = (source) => source,
): Promise<Finished> {
  const earlier = await Promise.all(
    files.slice(0, finished.count).map(async ({ path, label }) => view(await sourceAt(path), label)),
  );
  const quick = earlier.reduce((sum, source) => addFinished(sum, source, 0), NONE_FINISHED);
  if (quick.stamps === finished.stamps) return finished;

  let found = NONE_FINISHED;
  for (const source of earlier) {
    let crc = 0;
    await eachBlock(source, (block) => (crc = crc32(block, crc)) >= 0);
    found = addFinished(found, source, crc);
  }
  if (found.contents === finished.contents) return found;
  const place = files[finished.count] ? `before ${files[finished.count]!.label}` : 'that were read';
  throw cannotResume(
    `The set of files has changed before the checkpoint: of those ${place}, one is new, gone or edited.`,
  );
}
