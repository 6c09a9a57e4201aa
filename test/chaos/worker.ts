import { type ChildProcess, spawn, spawnSync } from 'node:child_process';
import { appendFileSync, mkdtempSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Proxy } from './proxy.js';

export const CONFIG = fileURLToPath(new URL('towpath.config.ts', import.meta.url));

const children = new Set<ChildProcess>();
process.on('exit', () => children.forEach((child) => child.kill('SIGKILL')));

export interface WorkerOptions {
  dist: string;
  env: Record<string, string>;
  log: string;
  /** Without one, the jobs themselves say when a chunk is open. */
  proxy: Proxy | undefined;
  onProblem(problem: string): void;
}

/** A `towpath worker` process, started again whenever it ends, as a supervisor would. */
export class Worker {
  state: 'starting' | 'ready' | 'frozen' | 'leaving' | 'killed' | 'gone' = 'starting';
  readonly proxy: Proxy | undefined;
  private readonly told = { commits: 0, job: '', at: 0 };
  private child!: ChildProcess;
  private isRetired = false;

  constructor(private readonly options: WorkerOptions) {
    this.proxy = options.proxy;
    this.spawn();
  }

  /** A job for each chunk that is open now. */
  get openChunks() {
    return this.proxy?.openChunks ?? (Date.now() - this.told.at < 100 ? [this.told.job] : []);
  }

  get commits() {
    return (this.proxy ?? this.told).commits;
  }

  /** The processes that it has started. */
  children() {
    return (spawnSync('pgrep', ['-P', `${this.child.pid}`], { encoding: 'utf8' }).stdout.match(/\d+/g) ?? []).map(
      Number,
    );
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
    // As on a machine of its own, which is gone when it dies.
    const own = mkdtempSync(join(dirname(log), 'worker-'));
    const child = spawn(process.execPath, [join(dist, 'cli/main.js'), 'worker', '--config', CONFIG], {
      cwd: own,
      env: { ...process.env, ...env, TMPDIR: own },
      stdio: ['ignore', 'pipe', 'pipe', 'pipe'],
    });
    child.stdio[3]!.on('data', (bytes) => {
      for (const job of String(bytes).split('\n').slice(0, -1))
        Object.assign(this.told, job ? { job, at: Date.now() } : { commits: this.told.commits + 1, at: 0 });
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
