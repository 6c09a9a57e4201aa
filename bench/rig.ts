// The servers, and the ways to run a contender against them.
import { type ChildProcessWithoutNullStreams, execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import type { Task } from './contender.js';
import { postgresSite, type Site } from './sites.js';
import { type Sample, timedOutside } from './stopwatch.js';

const path = (relative: string): string => fileURLToPath(new URL(relative, import.meta.url));
const ROOT = path('../../..');
const CLI = `${ROOT}dist/cli/main.js`;
const SPRING = `${ROOT}bench/spring-batch`;
export const CONFIG = path('towpath.config.js');

function untilReady(worker: ChildProcessWithoutNullStreams): Promise<void> {
  return new Promise((resolve, reject) => {
    for (const stream of [worker.stdout, worker.stderr])
      stream.on('data', (said: Buffer) => said.includes('worker-ready') && resolve());
    worker.once('exit', () => reject(new Error('A worker did not start.')));
  });
}

export class Rig {
  private constructor(
    readonly site: Site,
    private readonly env: NodeJS.ProcessEnv,
    readonly close: () => Promise<unknown>,
  ) {}

  /** Starts towpath's own throwaway servers, whose Postgres has default settings. */
  static async start(): Promise<Rig> {
    const dev = spawn(process.execPath, [CLI, 'dev', '--ephemeral'], {
      cwd: path('.'),
      stdio: ['ignore', 'pipe', 'inherit'],
    });
    const [banner] = (await Promise.race([once(dev.stdout, 'data'), once(dev, 'exit')])) as unknown[];
    const [, address, database] = /Temporal +([^,]+)[^]*Database +(\S+)/.exec(String(banner)) ?? [];
    if (!address || !database) throw new Error('The local servers did not start.');
    const site = await postgresSite(database);
    return new Rig(site, { ...process.env, TEMPORAL_ADDRESS: address, TOWPATH_TASK_QUEUE: 'bench' }, async () => {
      await site.close();
      dev.kill();
      await once(dev, 'exit');
    });
  }

  /** The same Temporal, with another database. */
  on(site: Site): Rig {
    return new Rig(site, this.env, () => site.close());
  }

  async settle(): Promise<void> {
    await this.site.run('vacuum analyze');
    await this.site.run('checkpoint');
  }

  async task(task: Task): Promise<Sample> {
    return (await this.script('contender.js', JSON.stringify(task))).job();
  }

  /** Runs one of the benchmark's own programs. */
  script(file: string, ...args: string[]): ReturnType<Rig['run']> {
    return this.run(process.execPath, [path(file), ...args]);
  }

  /** With so many workers beside the contender's own. */
  async withWorkers(count: number, work: () => Promise<Sample>): Promise<Sample> {
    const options = { env: { ...this.env, ...this.site.env }, cwd: path('.') };
    const workers = Array.from({ length: count }, () =>
      spawn(process.execPath, [CLI, 'worker', '--config', CONFIG], options),
    );
    const exits = workers.map((worker) => once(worker, 'exit'));
    try {
      await Promise.all(workers.map(untilReady));
      return await work();
    } finally {
      for (const worker of workers) worker.kill();
      await Promise.all(exits);
    }
  }

  /** The whole command, from its start to its exit. */
  async command(...args: string[]): Promise<Sample> {
    return (await this.run(process.execPath, [CLI, ...args])).whole;
  }

  async spring(file: string, chunkSize: number): Promise<{ whole: Sample; job(): Sample }> {
    if (!existsSync(`${SPRING}/target/bench.jar`))
      await promisify(execFile)('mvn', ['-q', '-B', 'package'], { cwd: SPRING });
    return this.run('java', ['-jar', `${SPRING}/target/bench.jar`, file, String(chunkSize)]);
  }

  async pgloader(file: string, table: string): Promise<Sample> {
    const options = ['skip header = 1', "fields terminated by ','", 'fields escaped by double-quote'];
    const target = `${this.site.env.DATABASE_URL}?tablename=${table}`;
    const args = ['--type', 'csv', '--encoding', 'utf-8', ...options.flatMap((one) => ['--with', one]), file, target];
    return (await this.run('pgloader', args)).whole;
  }

  async run(program: string, args: string[]): Promise<{ stdout: string; whole: Sample; job(): Sample }> {
    const options = { env: { ...this.env, ...this.site.env }, cwd: path('.'), maxBuffer: 1 << 26 };
    let stdout = '';
    const whole = await timedOutside(async () => ({ stdout } = await promisify(execFile)(program, args, options)));
    return { stdout, whole, job: () => JSON.parse(stdout.trim().split('\n').at(-1)!) as Sample };
  }
}
