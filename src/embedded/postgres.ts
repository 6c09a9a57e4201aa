import { randomBytes } from 'node:crypto';
import {
  chmodSync,
  existsSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { ConfigurationError } from '../jobs/errors.js';
import { freePort, LOOPBACK } from './ports.js';
import { accountFor } from './postgres-account.js';
import { POSTGRES_MAJOR } from './postgres-binaries.js';
import { endProcess, isRunning, isServerOn, pidOf, startDetached, tagOf, until } from './processes.js';
import { failure, PORT_TAKEN, type ServerRecord, type StartOptions } from './server.js';

const DRAFT = 'postgres-draft-';
/** Long, since recovery after a crash replays the log. */
const START_TIMEOUT_MS = 4 * 60_000;
const RETRY_FOR_MS = 20_000;
const STOP_PATIENCE_MS = 30_000;
/** What Postgres says while sessions of a killed server have yet to notice. */
const SESSIONS_LINGER = /pre-existing shared memory block/;

/** The URL of the Postgres in `home`, password included. */
export function postgresUrl(home: string, { port }: ServerRecord): string {
  const password = readFileSync(join(home, 'postgres/password'), 'utf8').trim();
  return `postgres://postgres:${password}@${LOOPBACK}:${port}/postgres`;
}

/** Makes the data folder under another name and renames it when whole, so that a half-made one is never opened. */
async function initialise(home: string, record: StartOptions['record']): Promise<void> {
  for (const name of readdirSync(home).filter((entry) => entry.startsWith(DRAFT))) {
    rmSync(join(home, name), { recursive: true, force: true, maxRetries: 5 });
  }
  const draft = mkdtempSync(join(home, DRAFT));
  try {
    writeFileSync(join(draft, 'password'), `${randomBytes(24).toString('hex')}\n`, { mode: 0o600, flush: true });
    const account = accountFor(draft);
    const command = account.command('initdb', [
      `--pgdata=${account.folder}/data`,
      `--pwfile=${account.folder}/password`,
      '--username=postgres',
      '--auth=scram-sha-256',
      '--encoding=UTF8',
      '--locale=C',
      // Knows the case of all of Unicode, and needs no locale from the system.
      '--locale-provider=builtin',
      '--builtin-locale=C.UTF-8',
    ]);
    const log = join(home, 'postgres.log');
    const port = await freePort();
    const initdb = await startDetached(command, log, (process) => record?.({ port, process }));
    await until(() => initdb.exitCode() !== null, START_TIMEOUT_MS);
    await endProcess(initdb.tag, [], STOP_PATIENCE_MS);
    if (initdb.exitCode() !== 0) throw failure('The local Postgres could not be set up.', log);
    renameSync(draft, join(home, 'postgres'));
  } finally {
    rmSync(draft, { recursive: true, force: true, maxRetries: 5 });
  }
}

function checkVersion(folder: string): void {
  const file = join(folder, 'data/PG_VERSION');
  if (!existsSync(file) || !existsSync(join(folder, 'password'))) {
    throw new ConfigurationError(
      `${folder} is not a whole local database: data/PG_VERSION or password is missing. Move the folder away to begin with an empty one.`,
    );
  }
  const version = readFileSync(file, 'utf8').trim();
  if (version !== POSTGRES_MAJOR) {
    throw new ConfigurationError(
      `${folder} was made by Postgres ${version}, and this towpath brings Postgres ${POSTGRES_MAJOR}.\n` +
        'Use the towpath that made it, or move the folder away to begin with an empty database.',
    );
  }
}

function readPidFile(data: string): { pid?: number; status?: string } {
  try {
    const lines = readFileSync(join(data, 'postmaster.pid'), 'utf8').split('\n');
    return { pid: Number(lines[0]), status: lines[7]?.trim() };
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return {};
    throw error;
  }
}

/**
 * Postgres takes any process with the id in its pid file for a running server. Without the file it still refuses to
 * start beside old sessions, which it finds by their shared memory.
 */
async function clearPidFile(data: string): Promise<void> {
  const { pid } = readPidFile(data);
  const unrecorded = pid && isServerOn(pid, data) ? tagOf(pid) : undefined;
  if (unrecorded) await stopPostgres({ process: unrecorded });
  rmSync(join(data, 'postmaster.pid'), { force: true });
}

/**
 * Starts the Postgres in `home`, which must exist, setting it up first if need be. Resolves when it takes connections.
 * The caller sees to it that nobody else does so at the same time.
 */
export async function startPostgres(home: string, { previous, record }: StartOptions = {}): Promise<ServerRecord> {
  const folder = join(home, 'postgres');
  const data = join(folder, 'data');
  const log = join(home, 'postgres.log');
  if (!existsSync(folder)) await initialise(home, record);
  checkVersion(folder);
  await clearPidFile(data);
  // A copied folder may have lost its mode, and Postgres refuses any wider one.
  chmodSync(data, 0o700);
  const account = accountFor(folder);

  for (const giveUpAt = performance.now() + RETRY_FOR_MS; ; await sleep(100)) {
    const port = await freePort(previous?.port);
    const args = ['-D', `${account.folder}/data`, '-h', LOOPBACK, '-p', String(port), '-k', ''];
    const { tag } = await startDetached(account.command('postgres', args), log, (process) =>
      record?.({ port, process }),
    );
    const isReady = (): boolean => {
      const { pid, status } = readPidFile(data);
      return pid === pidOf(tag) && status === 'ready';
    };
    await until(() => isReady() || !isRunning(tag), START_TIMEOUT_MS);
    if (isReady()) return { port, process: tag };

    await stopPostgres({ process: tag }, 'immediate');
    const output = readFileSync(log, 'utf8');
    const passing = PORT_TAKEN.test(output) || SESSIONS_LINGER.test(output);
    if (!passing || performance.now() > giveUpAt) throw failure('The local Postgres did not start.', log);
  }
}

/** Resolves when the server is gone. `fast` rolls back and shuts down cleanly; `immediate` is a crash. */
export async function stopPostgres(
  server: Pick<ServerRecord, 'process'>,
  mode: 'fast' | 'immediate' = 'fast',
): Promise<void> {
  if (!server.process) return;
  await endProcess(server.process, mode === 'fast' ? ['SIGINT', 'SIGQUIT'] : ['SIGQUIT'], STOP_PATIENCE_MS);
}
