import { DataSourceError } from '../../jobs/errors.js';

const NOT_WRITABLE = 'Let the worker create files in its folder, and run again to resume.';
const NO_ROOM = 'Make room, and run again to resume: what was committed is kept.';
const NO_FOLDER = 'a part of its path is a file, not a folder. Choose another path.';

const EXPLANATIONS: Record<string, string> = {
  ENOSPC: `the disk is full. ${NO_ROOM}`,
  EDQUOT: `the disk quota is used up. ${NO_ROOM}`,
  EFBIG: 'it would be larger than a file may be here. Raise the limit, and run again to resume.',
  EROFS: `the file system is read-only. ${NOT_WRITABLE}`,
  EACCES: `permission is denied. ${NOT_WRITABLE}`,
  EPERM: `the operation is not permitted. ${NOT_WRITABLE}`,
  ENOTDIR: NO_FOLDER,
};

export function codeOf(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | undefined)?.code;
}

/** Runs `work`, and turns what the file system throws into an error that says what to do. */
export async function explaining<T>(target: string, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    if (!(error instanceof Error && 'syscall' in error)) throw error;
    const reason = EXPLANATIONS[codeOf(error) ?? ''] ?? `${error.message}. Mend that, and run again to resume.`;
    throw new DataSourceError(`Cannot write ${target}: ${reason}`, { cause: error });
  }
}

/** Undefined where the file or folder that `work` needs is not there. */
export async function ifPresent<T>(work: Promise<T>): Promise<T | undefined> {
  try {
    return await work;
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return undefined;
    throw error;
  }
}
