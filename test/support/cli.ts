// The built command, in processes of its own. `npm test` builds it first.
import { spawn } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';
import { until } from './engine.js';
import { temporalAddress } from './temporal.js';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const CLI = `${ROOT}dist/cli/main.js`;

/** The variables that point a command at a test's database and task queue. */
export function serverEnv(databaseUrl: string, taskQueue: string) {
  return { DATABASE_URL: databaseUrl, TEMPORAL_ADDRESS: temporalAddress(), TOWPATH_TASK_QUEUE: taskQueue };
}

/** Starts `towpath`. It is killed when the test ends, if it has not exited. */
export function spawnCli(args: string[], { env = {}, cwd = ROOT, input = '' } = {}) {
  const inherited = Object.entries(process.env).filter(([name]) => !/^(DATABASE_URL|TEMPORAL_ADDRESS)$/.test(name));
  const child = spawn(process.execPath, [CLI, ...args], { cwd, env: { ...Object.fromEntries(inherited), ...env } });
  const output = { stdout: '', stderr: '' };
  child.stdout.setEncoding('utf8').on('data', (text) => (output.stdout += text));
  child.stderr.setEncoding('utf8').on('data', (text) => (output.stderr += text));
  child.stdin.end(input);
  let hasExited = false;
  const exited = new Promise<{ status: number | null; stdout: string; stderr: string }>((resolve) =>
    child.on('close', (status) => {
      hasExited = true;
      resolve({ status, ...output });
    }),
  );
  onTestFinished(async () => {
    child.kill('SIGKILL');
    await exited;
  });
  return {
    pid: child.pid!,
    output,
    exited,
    kill: (signal: NodeJS.Signals) => child.kill(signal),
    /** Waits until it has printed this, on either stream. */
    async says(text: string) {
      const hasSaid = () => (output.stdout + output.stderr).includes(text);
      await until(() => hasSaid() || hasExited);
      if (!hasSaid()) throw new Error(`towpath exited without saying "${text}":\n${output.stdout}${output.stderr}`);
    },
  };
}

export const towpath = (args: string[], options = {}) => spawnCli(args, options).exited;

export async function spawnWorker(config: string, env: Record<string, string>) {
  const worker = spawnCli(['worker', '--config', config], { env });
  await worker.says('Worker ready');
  return worker;
}
