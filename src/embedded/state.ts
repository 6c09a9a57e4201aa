import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, statSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { ConfigurationError } from '../jobs/errors.js';
import { isRunning, type ProcessTag } from './processes.js';
import type { ServerRecord } from './server.js';

const VERSION = 1;

/** The servers that can be embedded. */
export const SERVER_NAMES = ['postgres', 'temporal'] as const;
export type ServerName = (typeof SERVER_NAMES)[number];

/** `state.json`: who runs, where, and for whom. Changed under the lock only. */
export interface State {
  version: number;
  /** The folder's inode. A copy of the folder must not take the original's servers for its own. */
  folder: string;
  /** A process that is not `ready` was being started or stopped. */
  servers: Partial<Record<ServerName, ServerRecord & { ready?: boolean }>>;
  leases: { id: string; process: ProcessTag; servers: ServerName[] }[];
}

const stateFile = (home: string): string => join(home, 'state.json');

/** Makes the folder, for this user alone and ignored by git. */
export function prepareHome(home: string): void {
  mkdirSync(home, { recursive: true, mode: 0o700 });
  const owner = statSync(stateFile(home), { throwIfNoEntry: false })?.uid;
  if (owner !== undefined && owner !== process.getuid!()) {
    throw new ConfigurationError(
      `The local servers in ${home} belong to another user (uid ${owner}). Run towpath as that user, or set TOWPATH_HOME to a folder of your own.`,
    );
  }
  const ignore = join(home, '.gitignore');
  // A folder that holds the user's own files must not be hidden from git.
  const isOurs = basename(home) === '.towpath' || readdirSync(home).length === 0;
  if (isOurs && !existsSync(ignore)) writeFileSync(ignore, '*\n');
}

function parse(file: string): Partial<State> {
  try {
    return (JSON.parse(readFileSync(file, 'utf8')) as Partial<State> | null) ?? {};
  } catch (error) {
    // A power cut can leave it empty. It holds nothing that outlives the processes but their ports.
    if (error instanceof SyntaxError || (error as NodeJS.ErrnoException).code === 'ENOENT') return {};
    throw error;
  }
}

/** The state of `home`, less the leases of processes that have died. */
export function readState(home: string): State {
  const stored = parse(stateFile(home));
  if (stored.version !== undefined && stored.version !== VERSION) {
    throw new ConfigurationError(
      `${home} was written by a newer towpath (format ${stored.version}; this one reads ${VERSION}). Upgrade towpath, or set TOWPATH_HOME to another folder.`,
    );
  }
  const folder = String(statSync(home, { bigint: true }).ino);
  const { servers = {}, leases = [] } = stored.folder === folder ? stored : {};
  return { version: VERSION, folder, servers, leases: leases.filter((lease) => isRunning(lease.process)) };
}

/** Replaces the state atomically. */
export function writeState(home: string, state: State): void {
  writeFileSync(`${stateFile(home)}.new`, `${JSON.stringify(state, null, 2)}\n`, { mode: 0o600 });
  renameSync(`${stateFile(home)}.new`, stateFile(home));
}
