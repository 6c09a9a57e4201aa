import { type FileHandle, open, rm } from 'node:fs/promises';
import { type RejectFile, rejectText } from '../client/reject-text.js';
import { ConfigurationError } from '../jobs/errors.js';
import type { Reject } from '../jobs/listeners.js';

function create(path: string): Promise<FileHandle> {
  // What is there may be the source itself, or rejects that someone has spent an hour on.
  return open(path, 'wx').catch((error: NodeJS.ErrnoException) => {
    const problem = error.code === 'EEXIST' ? 'exists, and is never overwritten' : `cannot be written (${error.code})`;
    throw new ConfigurationError(`${path} ${problem}. Give --out another name.`);
  });
}

/** Writes the skipped records as they were read, under their header. Makes no file if there are none. */
export async function writeRejects(rejects: AsyncIterable<Reject>, path: string): Promise<RejectFile> {
  const result: RejectFile = { written: 0 };
  let file: FileHandle | undefined;
  try {
    for await (const text of rejectText(rejects, result)) await (file ??= await create(path)).appendFile(text);
    return result;
  } catch (error) {
    if (file) await rm(path, { force: true });
    throw error;
  } finally {
    await file?.close();
  }
}
