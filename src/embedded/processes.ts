import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, existsSync, openSync, readFileSync, readlinkSync, realpathSync, renameSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';

/** Names one process for good: its id and when it started, since the system gives an id out again. */
export type ProcessTag = `${number}_${string}`;

/** A program to run, and as whom. */
export interface Command {
  argv: string[];
  user?: { uid: number; gid: number };
  /** A folder that the program finds open as descriptor 3. */
  openFolder?: string;
}

const hasProc = existsSync('/proc/self/stat');
const POLL_MS = 20;

function ps(pid: number, columns: string): string {
  try {
    const env = { PATH: '/bin:/usr/bin', LC_ALL: 'C', TZ: 'UTC' };
    return execFileSync('ps', ['-ww', '-o', columns, '-p', String(pid)], { env, stdio: 'pipe' })
      .toString()
      .trim();
  } catch (error) {
    if ((error as { status?: number }).status === 1) return '';
    throw error;
  }
}

function readProc(path: string): string {
  try {
    return readFileSync(`/proc/${path}`, 'utf8');
  } catch (error) {
    if (['ENOENT', 'ESRCH', 'EPERM', 'EACCES'].includes((error as NodeJS.ErrnoException).code ?? '')) return '';
    throw error;
  }
}

function stateAndStart(pid: number): [state: string | undefined, start: string] {
  if (!hasProc) {
    const [state, ...start] = ps(pid, 'stat=,lstart=').split(/[\s:]+/);
    return [state, start.join('')];
  }
  const stat = readProc(`${pid}/stat`);
  const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  // The main thread shows as a zombie while the others, which still hold the ports, are on their way out.
  const state = Number(fields[17]) > 1 ? 'R' : fields[0];
  return [state, `${fields[19]}b${readProc('sys/kernel/random/boot_id').slice(0, 8)}`];
}

/** The tag of the process that has this id now. A zombie counts as gone: many containers never reap one. */
export function tagOf(pid: number): ProcessTag | undefined {
  const [state, start] = stateAndStart(pid);
  return !state || /^[ZX]/.test(state) ? undefined : `${pid}_${start}`;
}

/** The tag of this process. */
export const ownTag = (): ProcessTag => tagOf(process.pid)!;

/** The process id in a tag. */
export const pidOf = (tag: string): number => Number.parseInt(tag, 10);

/** Whether that very process still runs. */
export const isRunning = (tag: string): boolean => pidOf(tag) > 0 && tagOf(pidOf(tag)) === tag;

/** Whether the process is a Postgres that serves the folder `data`. */
export function isServerOn(pid: number, data: string): boolean {
  if (!hasProc) return ps(pid, 'command=').includes(`postgres -D ${data} `);
  if (readProc(`${pid}/comm`).trim() !== 'postgres') return false;
  try {
    return readlinkSync(`/proc/${pid}/cwd`) === realpathSync(data);
  } catch {
    // Not ours to look into, so only its arguments can tell.
    return readProc(`${pid}/cmdline`).includes(`\0${data}\0`);
  }
}

/** Polls until `condition` holds, and says whether it did in time. */
export async function until(condition: () => boolean, timeoutMs: number): Promise<boolean> {
  const deadline = performance.now() + timeoutMs;
  while (!condition()) {
    if (performance.now() > deadline) return false;
    await sleep(POLL_MS);
  }
  return true;
}

/** Sends each signal in turn until the process is gone, SIGKILL last. Never signals a later holder of its id. */
export async function endProcess(tag: ProcessTag, signals: NodeJS.Signals[], patienceMs: number): Promise<void> {
  for (const signal of [...signals, 'SIGKILL']) {
    if (!isRunning(tag)) return;
    try {
      process.kill(pidOf(tag), signal);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'ESRCH') throw error;
    }
    await until(() => !isRunning(tag), patienceMs);
  }
}

/**
 * Starts a program in a session of its own, out of reach of the terminal's Ctrl-C, with its output in a new `logFile`.
 * The program begins only once `record` has returned, so no kill of this process can leave it running unrecorded.
 */
export async function startDetached(
  command: Command,
  logFile: string,
  record: (tag: ProcessTag) => void,
): Promise<{ tag: ProcessTag; exitCode: () => number | null }> {
  if (existsSync(logFile)) renameSync(logFile, `${logFile}.1`);
  const log = openSync(logFile, 'a', 0o600);
  const folder = command.openFolder === undefined ? [] : [openSync(command.openFolder, 'r')];
  // Settings meant for the user's clients, such as PGPORT or TEMPORAL_NAMESPACE, must not reach the servers.
  const env = Object.entries(process.env).filter(([name]) => /^(PATH|HOME|TZ|(DY)?LD_LIBRARY_PATH)$/.test(name));
  const child = spawn('/bin/sh', ['-c', 'read -r go && exec "$@"', 'sh', ...command.argv], {
    ...command.user,
    cwd: '/',
    detached: true,
    env: { ...Object.fromEntries(env), LC_ALL: 'C' },
    stdio: ['pipe', log, log, ...folder],
  });
  for (const descriptor of [log, ...folder]) closeSync(descriptor);
  await once(child, 'spawn');
  child.unref();
  // A program that is gone already shows as one that never became ready.
  const gate = child.stdin!.on('error', () => undefined);
  try {
    const tag = tagOf(child.pid!) ?? `${child.pid!}_gone`;
    record(tag);
    gate.write('\n');
    return { tag, exitCode: () => child.exitCode ?? (child.signalCode ? 1 : null) };
  } finally {
    gate.end();
  }
}
