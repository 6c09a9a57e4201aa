import { existsSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { isAbsolute, resolve } from 'node:path';
import { glob, isDynamicPattern } from 'tinyglobby';
import { DataSourceError } from '../../jobs/errors.js';
import type { Destination, Place } from '../contract.js';
import type { SpoolState } from '../output.js';
import { remove, renameFile, sight } from './inbox.js';
import { joinSpools } from './join-spools.js';
import { sourceFile } from './source-file.js';
import { REMOVAL, Spool } from './spool.js';
import { finalPath, TargetFile } from './target-file.js';
import { explaining } from './write-errors.js';

/** The worker's own file system. */
export const local: Place = {
  ...{ list, canonical: (path) => resolve(path), source: sourceFile, destination },
  ...{ find, sight, rename: renameFile, remove },
};

function find(pattern: string): Promise<string[]> {
  return glob(pattern, { absolute: isAbsolute(pattern), expandDirectories: false });
}

async function list(pattern: string): Promise<string[]> {
  // `report [1].csv` is a name before it is a pattern.
  if (!isDynamicPattern(pattern) || existsSync(pattern)) return [pattern];
  const paths = await find(pattern);
  if (paths.length > 0) return paths;
  throw new DataSourceError(`No file matches ${pattern}. Check the pattern; the worker runs in ${process.cwd()}.`);
}

async function destination(path: string): Promise<Destination> {
  const final = await explaining(path, () => finalPath(path));
  return {
    async open(stepKey, state, packing) {
      const target = new TargetFile(final, packing);
      const spool = await explaining(path, () => Spool.open(target, stepKey, state as SpoolState | undefined));
      return {
        append: (bytes) => explaining(path, () => spool.append(bytes)),
        checkpoint: () => explaining(path, () => spool.checkpoint()),
        publish: (signal) => explaining(path, () => spool.publish(signal)),
        close: () => spool.close(),
      };
    },
    join: (pieces, signal, packing) =>
      explaining(path, () => joinSpools(new TargetFile(final, packing), pieces, signal)),
    async discard(stepKey) {
      const folder = new TargetFile(final, undefined).workFolder(stepKey);
      const isThere = existsSync(folder);
      await explaining(path, () => rm(folder, REMOVAL));
      return isThere;
    },
  };
}
