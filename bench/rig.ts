// The servers, and the ways to run a contender against them.
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import type { Task } from './contender.js';
import { postgresSite, type Site } from './sites.js';

const path = (relative: string): string => fileURLToPath(new URL(relative, import.meta.url));
const ROOT = path('../../..');
const CLI = `${ROOT}dist/cli/main.js`;
const SPRING = `${ROOT}bench/spring-batch`;
export const CONFIG = path('towpath.config.js');

export interface Sample {
  seconds: number;
  peakMB?: number;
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
    return (await this.run(process.execPath, [path('contender.js'), JSON.stringify(task)])).job();
  }

  /** What one of the benchmark's own programs prints. */
  async script(file: string): Promise<string> {
    return (await this.run(process.execPath, [path(file)])).stdout;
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

  async run(program: string, args: string[]): Promise<{ stdout: string; whole: Sample; job(): Sample }> {
    const started = performance.now();
    const { stdout } = await promisify(execFile)(program, args, {
      env: { ...this.env, ...this.site.env },
      cwd: path('.'),
      maxBuffer: 1 << 26,
    });
    return {
      stdout,
      whole: { seconds: (performance.now() - started) / 1000 },
      job() {
        const { jobMs, peakMB } = JSON.parse(stdout.trim().split('\n').at(-1)!) as { jobMs: number; peakMB?: number };
        return { seconds: jobMs / 1000, peakMB };
      },
    };
  }
}
