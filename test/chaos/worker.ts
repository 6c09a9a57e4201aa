import { type ChildProcess, spawn } from 'node:child_process';
import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Proxy } from './proxy.js';

export const CONFIG = fileURLToPath(new URL('towpath.config.ts', import.meta.url));

const children = new Set<ChildProcess>();
process.on('exit', () => children.forEach((child) => child.kill('SIGKILL')));

export interface WorkerOptions {
  dist: string;
  env: Record<string, string>;
  log: string;
  proxy: Proxy;
  onProblem(problem: string): void;
}

/** A `towpath worker` process, started again whenever it ends, as a supervisor would. */
export class Worker {
  state: 'starting' | 'ready' | 'frozen' | 'leaving' | 'killed' | 'gone' = 'starting';
  readonly proxy: Proxy;
  private child!: ChildProcess;
  private isRetired = false;

  constructor(private readonly options: WorkerOptions) {
    this.proxy = options.proxy;
    this.spawn();
  }

  kill() {
    if (this.state !== 'gone') this.signal('SIGKILL', 'killed');
  }

  terminate() {
    this.signal('SIGTERM', 'leaving');
  }

  freeze(milliseconds: number) {
    this.signal('SIGSTOP', 'frozen');
    setTimeout(() => this.state === 'frozen' && this.signal('SIGCONT', 'ready'), milliseconds);
  }

  /** Has it leave for good. One that is still starting has nothing to let go of. */
  retire() {
    this.isRetired = true;
    if (this.state === 'ready') this.terminate();
    else if (this.state !== 'leaving') this.kill();
  }

  private signal(signal: NodeJS.Signals, state: Worker['state']) {
    this.state = state;
    this.child.kill(signal);
  }

  private spawn() {
    const { dist, env, log, onProblem } = this.options;
    const child = spawn(process.execPath, [join(dist, 'cli/main.js'), 'worker', '--config', CONFIG], {
      env: { ...process.env, ...env },
      stdio: ['ignore', 'pipe', 'pipe'],
    });
    children.add((this.child = child));
    this.state = 'starting';
    for (const stream of [child.stdout, child.stderr]) {
      stream.on('data', (bytes) => {
        appendFileSync(log, bytes);
        if (this.state === 'starting' && bytes.includes('Worker ready')) this.state = 'ready';
      });
    }
    child.on('close', (status, signal) => {
      children.delete(child);
      // Status 2: a server was down when it started, and it said so.
      const expected = { killed: status, leaving: 0, starting: 2 }[this.state as string];
      if (status !== expected) onProblem(`A worker that was ${this.state} ended with ${status ?? signal}.`);
      if (this.isRetired) this.state = 'gone';
      else this.spawn();
    });
  }
}
