import { execFile } from 'node:child_process';

/** The oldest server that is taken. Earlier ones drop the summaries and details that jobs show in the Web UI. */
const OLDEST_SERVER = '1.26';
const NEEDED_FLAGS = ['--db-filename', '--ip', '--port', '--ui-port', '--dynamic-config-value'];
const PATIENCE_MS = 30_000;

export const NO_NEWS = '--ui-disable-news-fetch';

/** A `temporal` program, and what it says of itself. */
export interface TemporalBinary {
  path: string;
  /** Such as `1.31`. The version of the program itself is of no use: conda-forge's calls itself 0.0.0-DEV. */
  server: string | undefined;
  /** Whether it knows the flag `NO_NEWS`. */
  fetchesNews: boolean;
  /** Why it cannot serve, if it cannot. */
  fault: string | undefined;
}

/** What the program prints, or nothing if it fails. */
function ask(path: string, ...args: string[]): Promise<string> {
  return new Promise<string>((resolve) => {
    const child = execFile(path, args, { timeout: PATIENCE_MS, killSignal: 'SIGKILL' }, (error, stdout) =>
      resolve(error ? '' : stdout),
    );
    child.stdin?.end();
  }).catch(() => '');
}

const isBefore = (version: string, other: string): boolean => version.localeCompare(other, 'en', { numeric: true }) < 0;

/** Asks a program whether it can be the local server. `least` is the server that last ran on the state. */
export async function probe(path: string, least?: string): Promise<TemporalBinary> {
  const [version, help] = await Promise.all([ask(path, '--version'), ask(path, 'server', 'start-dev', '--help')]);
  const server = /\bserver v?(\d+\.\d+)/i.exec(version)?.[1];
  const flags: string[] = help.match(/--[\w-]+/g) ?? [];
  const missing = NEEDED_FLAGS.find((flag) => !flags.includes(flag));
  const faultOf = (): string | undefined => {
    if (!server) return 'its --version names no Temporal server';
    if (isBefore(server, OLDEST_SERVER)) return `its server is ${server}, and towpath needs ${OLDEST_SERVER} or later`;
    if (least && isBefore(server, least)) return `its server is ${server}, and the local state was made by ${least}`;
    return missing && `its "server start-dev" has no ${missing}`;
  };
  return { path, server, fetchesNews: flags.includes(NO_NEWS), fault: faultOf() };
}
