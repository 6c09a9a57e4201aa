import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { freePort, LOOPBACK } from './ports.js';
import { endProcess, isRunning, startDetached, until } from './processes.js';
import { failure, PORT_TAKEN, type ServerRecord, type StartOptions } from './server.js';
import { NO_NEWS, type TemporalBinary } from './temporal-probe.js';

const START_TIMEOUT_MS = 60_000;
const STOP_PATIENCE_MS = 30_000;
const ATTEMPTS = 3;
const DATABASE = 'temporal.db';
/** Lies beside the database until the server has first come up on it. */
const UNFINISHED = 'unfinished';
const SERVER_VERSION = 'server-version';
/** Folders that name no version were made when only this one and later ones could start. */
const UNRECORDED = '1.32';

/** The version of the server that last ran on the state in `home`. Temporal does not support going back from it. */
export function lastServerOn(home: string): string | undefined {
  const file = (name: string): string => join(home, 'temporal', name);
  if (!existsSync(file(DATABASE)) || existsSync(file(UNFINISHED))) return undefined;
  return existsSync(file(SERVER_VERSION)) ? readFileSync(file(SERVER_VERSION), 'utf8').trim() || undefined : UNRECORDED;
}

/** The server creates its tables only when the file is missing, so one that it was killed over must go. */
function prepareFolder(folder: string): void {
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  if (existsSync(join(folder, DATABASE)) && !existsSync(join(folder, UNFINISHED))) return;
  writeFileSync(join(folder, UNFINISHED), '');
  for (const suffix of ['', '-journal', '-wal', '-shm']) rmSync(join(folder, DATABASE + suffix), { force: true });
}

/** Starts Temporal's development server on the database file in `home`. Resolves when it takes calls. */
export async function startTemporal(
  home: string,
  binary: TemporalBinary,
  { previous, record }: StartOptions = {},
): Promise<ServerRecord> {
  const log = join(home, 'temporal.log');
  const folder = join(home, 'temporal');

  for (let attempt = 1; ; attempt++) {
    prepareFolder(folder);
    const ports = { port: await freePort(previous?.port), uiPort: await freePort(previous?.uiPort) };
    const argv = [
      ...[binary.path, 'server', 'start-dev', '--db-filename', join(folder, DATABASE)],
      ...['--ip', LOOPBACK, '--port', String(ports.port), '--ui-port', String(ports.uiPort)],
      // With these two it calls nobody. A Web UI that lacks the flag fetches no news.
      ...['--dynamic-config-value', 'frontend.enableServerVersionCheck=false'],
      ...(binary.fetchesNews ? [NO_NEWS] : []),
    ];
    const { tag } = await startDetached({ argv }, log, (process) => record?.({ ...ports, process }));
    // It prints its address once it is up. A port that answers could be another program's.
    const isReady = (): boolean => new RegExp(`Server: +\\S+:${ports.port}`).test(readFileSync(log, 'utf8'));
    await until(() => isReady() || !isRunning(tag), START_TIMEOUT_MS);
    if (isReady()) {
      writeFileSync(join(folder, SERVER_VERSION), `${binary.server ?? ''}\n`);
      rmSync(join(folder, UNFINISHED), { force: true });
      return { ...ports, process: tag };
    }

    await stopTemporal({ process: tag });
    if (attempt === ATTEMPTS || !PORT_TAKEN.test(readFileSync(log, 'utf8'))) {
      throw failure(`The local Temporal server (${binary.path}) did not start.`, log);
    }
  }
}

/**
 * Resolves when the server is gone. It is killed: all that it has acknowledged is committed to its database file, and
 * its orderly shutdown would add more than a second to every command.
 */
export async function stopTemporal(server: Pick<ServerRecord, 'process'>): Promise<void> {
  if (server.process) await endProcess(server.process, [], STOP_PATIENCE_MS);
}
