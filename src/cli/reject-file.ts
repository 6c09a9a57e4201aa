import { type FileHandle, open, rm } from 'node:fs/promises';
import { ConfigurationError } from '../jobs/errors.js';
import type { Reject } from '../jobs/listeners.js';

const BUFFERED_CHARACTERS = 2 ** 16;

export interface RejectFile {
  written: number;
  /** Not in the file: a resume reads it again, so importing it from there would load it twice. */
  fatal?: Reject;
}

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
  let first: Reject | undefined;
  let text = '';
  try {
    for await (const reject of rejects) {
      if (reject.fatal) {
        result.fatal = reject;
        continue;
      }
      file ??= await create(path);
      if (!first && reject.header !== undefined) text = `${reject.header}\n`;
      first ??= reject;
      if (reject.header !== first.header) {
        throw new ConfigurationError(
          `${first.position} and ${reject.position} stand under different headers, so one file cannot hold both. ` +
            'Choose a step with --step, or use --json, which gives each record with its header.',
        );
      }
      text += `${reject.record}\n`;
      result.written++;
      if (text.length < BUFFERED_CHARACTERS) continue;
      await file.appendFile(text);
      text = '';
    }
    await file?.appendFile(text);
    return result;
  } catch (error) {
    if (file) await rm(path, { force: true });
    throw error;
  } finally {
    await file?.close();
  }
}
