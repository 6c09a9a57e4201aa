import { createReadStream } from 'node:fs';
import { chmod, type FileHandle, realpath, rename, stat, writeFile } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { DataSourceError } from '../../jobs/errors.js';
import type { Packing } from '../contract.js';
import { isOutput, type OutputPart, workFolderName } from '../output.js';
import { syncFolder } from './folders.js';
import { ifPresent } from './write-errors.js';

/** The path that an output is renamed to. Follows a symbolic link, which a rename would otherwise replace. */
export async function finalPath(given: string): Promise<string> {
  const found = await ifPresent(stat(given));
  if (found && !found.isFile()) {
    const what = found.isDirectory() ? 'a folder' : 'a device or pipe, which cannot be resumed';
    throw new DataSourceError(`Cannot write ${given}: it is ${what}. Give the path of a file.`);
  }
  return found ? realpath(given) : resolve(given);
}

/** The file under its final name. */
export class TargetFile {
  constructor(
    readonly path: string,
    readonly packing: Packing | undefined,
  ) {}

  /** The hidden folder beside it in which this step gathers its output. */
  workFolder(stepKey: string): string {
    return join(dirname(this.path), workFolderName(basename(this.path), stepKey));
  }

  async stage(file: FileHandle, content: AsyncIterable<Buffer>, signal: AbortSignal): Promise<void> {
    await writeFile(file, content, { signal });
    await file.datasync();
  }

  /** Gives `staged` the final name, and the permissions of the file that it replaces. */
  async replaceWith(staged: string): Promise<void> {
    const replaced = await ifPresent(stat(this.path));
    if (replaced) await chmod(staged, replaced.mode & 0o777);
    await rename(staged, this.path);
    await syncFolder(dirname(this.path));
  }

  /** Whether it already is the output, made of these parts, as opposed to missing or left by an earlier run. */
  async holds(...parts: OutputPart[]): Promise<boolean> {
    const stored: AsyncIterable<Buffer> = createReadStream(this.path);
    return (await ifPresent(isOutput(stored, parts, this.packing))) ?? false;
  }
}
