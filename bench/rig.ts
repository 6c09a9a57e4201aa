// The servers, and the ways to run a contender against them.
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import pg from 'pg';
import type { Task } from './contender.js';
import { BESIDE, COLUMNS, type TableName } from './tables.js';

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
    private readonly db: pg.Client,
    private readonly env: NodeJS.ProcessEnv,
    readonly close: () => Promise<void>,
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
    const url = new URL(database);
    const db = new pg.Client(database);
    await db.connect();
    const env = {
      ...process.env,
      DATABASE_URL: database,
      TEMPORAL_ADDRESS: address,
      TOWPATH_TASK_QUEUE: 'bench',
      JDBC_URL: `jdbc:postgresql://${url.host}${url.pathname}`,
      PGUSER: url.username,
      PGPASSWORD: decodeURIComponent(url.password),
    };
    return new Rig(db, env, async () => {
      await db.end();
      dev.kill();
      await once(dev, 'exit');
    });
  }

  /** Each contender starts with an empty table, and no dirty pages left by the one before. */
  async empty(table: TableName): Promise<void> {
    await this.db.query('drop table if exists products, wide, cells, lines, orders, customers, categories');
    await this.db.query(`${BESIDE[table] ?? ''}; create table ${table} (${COLUMNS[table]})`);
    await this.db.query('checkpoint');
  }

  async settle(): Promise<void> {
    await this.db.query('vacuum analyze');
    await this.db.query('checkpoint');
  }

  /** `upperCases` does to the names what a contender that cannot transform has left undone. */
  async checksum(table: TableName, upperCases = false): Promise<string> {
    const row =
      table === 'products' && upperCases
        ? 'row(sku, upper(name collate pg_c_utf8), category, price, stock, updated)'
        : table === 'lines'
          ? 'row(lines, (select orders from orders where id = order_id))'
          : table;
    const { rows } = await this.db.query<{ sum: string }>(
      `select count(*) || ' rows, ' || sum(hashtextextended(${row}::text, 0)) as sum from ${table}`,
    );
    return rows[0]!.sum;
  }

  async task(task: Task): Promise<Sample> {
    return (await this.run(process.execPath, [path('contender.js'), JSON.stringify(task)])).job();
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

  private async run(program: string, args: string[]): Promise<{ whole: Sample; job(): Sample }> {
    const started = performance.now();
    const { stdout } = await promisify(execFile)(program, args, { env: this.env, cwd: path('.'), maxBuffer: 1 << 26 });
    return {
      whole: { seconds: (performance.now() - started) / 1000 },
      job() {
        const { jobMs, peakMB } = JSON.parse(stdout.trim().split('\n').at(-1)!) as { jobMs: number; peakMB?: number };
        return { seconds: jobMs / 1000, peakMB };
      },
    };
  }
}
