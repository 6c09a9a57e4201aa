import { tmpdir } from 'node:os';
import { resolve } from 'node:path';
import { ConfigurationError } from '../jobs/errors.js';
import { createEphemeralHome, removeEphemeralHome } from './ephemeral.js';
import { takeLease } from './leases.js';
import { LOOPBACK } from './ports.js';
import { findPostgresPackage } from './postgres-binaries.js';
import { postgresUrl } from './postgres.js';
import { prepareHome, SERVER_NAMES, type ServerName } from './state.js';
import { watchServers } from './watch.js';

export { findTemporalBinary } from './temporal-binary.js';

/** Which local servers are wanted, and where they keep their state. */
export interface AcquireOptions {
  postgres: boolean;
  temporal: boolean;
  /** By default `TOWPATH_HOME`, else `.towpath` in the working directory. */
  home?: string;
  /** Use servers of one's own in a temporary folder, which `release` removes. `home` is left untouched. */
  ephemeral?: boolean;
  /** Told of what takes long, such as a download, and of a server that dies. */
  onNotice?: (text: string) => void;
}

/** The addresses of the servers that were asked for. */
export interface LocalServers {
  /** Holds the password. */
  databaseUrl?: string;
  temporalAddress?: string;
  uiUrl?: string;
  /** Stops the servers that nobody else uses, and resolves when they are gone. May be called again. */
  release(): Promise<void>;
}

const FOLDER_FAULTS: Record<string, string> = {
  EACCES: 'permission is denied',
  EPERM: 'permission is denied',
  EROFS: 'the file system is read-only',
  ENOSPC: 'the disk is full',
  EDQUOT: 'the disk quota is used up',
  EEXIST: 'a file is in the way',
  ENOTDIR: 'a file is in the way',
  ENOENT: 'a folder is missing',
};

function explain(error: unknown, folder: string, setting: string): unknown {
  const { code = '', path } = error as NodeJS.ErrnoException;
  if (!FOLDER_FAULTS[code]) return error;
  return new ConfigurationError(
    `The local servers cannot keep their state in ${folder}: ${FOLDER_FAULTS[code]} (${[code, path].filter(Boolean).join(', ')}).\n` +
      `Set ${setting} to a folder that you can write to, or set DATABASE_URL and TEMPORAL_ADDRESS to use your own servers.`,
    { cause: error },
  );
}

async function acquireIn(home: string, names: ServerName[], options: AcquireOptions): Promise<LocalServers> {
  prepareHome(home);
  const lease = await takeLease(home, names, options.onNotice);
  const { postgres, temporal } = lease.servers;
  let released: Promise<void> | undefined;
  const unwatch = options.onNotice && watchServers(home, names, options.onNotice);
  const release = async (): Promise<void> => {
    unwatch?.();
    await lease.release();
    if (options.ephemeral) removeEphemeralHome(home);
  };
  return {
    ...(postgres && { databaseUrl: postgresUrl(home, postgres) }),
    ...(temporal && {
      temporalAddress: `${LOOPBACK}:${temporal.port}`,
      uiUrl: `http://${LOOPBACK}:${temporal.uiPort}`,
    }),
    release: () => (released ??= release()),
  };
}

/**
 * Joins the local servers, starting those that do not run and repairing what a kill left. They stay up until every
 * caller, in any process, has released them or died. Asking for neither touches nothing.
 *
 * @throws ConfigurationError when a server is not installed, its folder cannot be used, or it does not start.
 */
export async function acquireServers(options: AcquireOptions): Promise<LocalServers> {
  const names = SERVER_NAMES.filter((name) => options[name]);
  if (names.length === 0) return { release: () => Promise.resolve() };
  if (process.platform === 'win32') {
    throw new ConfigurationError(
      'The local servers need Linux or macOS. On Windows use WSL, or set DATABASE_URL and TEMPORAL_ADDRESS to your own servers.',
    );
  }
  // A production install that lacks DATABASE_URL hears of that before anything is written or fetched.
  if (options.postgres) findPostgresPackage();

  let home: string | undefined;
  try {
    home = options.ephemeral
      ? await createEphemeralHome()
      : resolve(options.home ?? (process.env.TOWPATH_HOME || '.towpath'));
    return await acquireIn(home, names, options);
  } catch (error) {
    if (options.ephemeral && home) removeEphemeralHome(home);
    throw explain(error, home ?? tmpdir(), options.ephemeral ? 'TMPDIR' : 'TOWPATH_HOME');
  }
}
