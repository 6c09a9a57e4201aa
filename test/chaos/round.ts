import { appendFileSync, mkdirSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { Connection, Client as Temporal } from '@temporalio/client';
import type { Client } from '../../src/index.js';
import { poolOn } from '../support/dialects.js';
import { filesIn } from '../support/remote-servers.js';
import { Bystander } from './bystander.js';
import { badRecords, type Data, type JobName, JOBS, loadData } from './data.js';
import { Operator } from './operator.js';
import { Proxy } from './proxy.js';
import type { Servers } from './servers.js';
import { Watcher } from './watcher.js';
import { CONFIG, Worker } from './worker.js';

/** Far longer than any recovery: a round that waits this long for one thing is stuck. */
const STUCK = 180_000;

export interface Stage {
  servers: Servers;
  data: Data;
  /** The build under test. */
  dist: string;
}

interface Layout {
  isAuditApart: boolean;
  /** Whether workers and client reach Postgres through PgBouncer. */
  isPooled: boolean;
}

/** The jobs, run once, with databases, a folder, a task queue and workers of their own. */
export class Round {
  readonly problems: string[] = [];
  readonly workers: Worker[] = [];
  readonly servers: Servers;
  readonly folder: string;
  readonly log: string;
  readonly databases: string[];
  readonly business: ReturnType<typeof poolOn>;
  readonly audit: ReturnType<typeof poolOn>;
  readonly temporal: Temporal;
  operators: Operator[] = [];
  client!: Client;
  /** Where the jobs read and write files. */
  files!: ReturnType<typeof filesIn>;
  bystander: Bystander | undefined;
  watcher: Watcher | undefined;
  private readonly closing = new AbortController();
  private readonly onProblem = (problem: string) => void this.problems.push(problem);

  constructor(
    readonly stage: Stage,
    private readonly name: string,
    private readonly layout: Layout,
  ) {
    const servers = (this.servers = stage.servers);
    this.folder = join(servers.home, name);
    this.log = join(this.folder, 'log');
    this.databases = layout.isAuditApart ? [name, `${name}_audit`] : [name];
    this.business = poolOn(servers.database.ownUrl(name), 1);
    this.audit = poolOn(servers.database.ownUrl(this.databases.at(-1)!), 1);
    this.temporal = new Temporal({ connection: Connection.lazy({ address: servers.temporalAddress }) });
    mkdirSync(this.folder);
  }

  /** Resolves when the workers are polling and the jobs are being started. */
  async begin(workers: number) {
    const { servers, data, dist } = this.stage;
    const { database } = servers;
    await database.create(this.databases);
    this.files = (await servers.place?.emptyFolder(this.name.replace('_', '-'))) ?? filesIn(join(this.folder, 'files'));
    await loadData(data, this.business, this.files, servers.dialect);
    this.watcher = new Watcher(database.ownUrl(this.name));

    const { port } = this.layout.isPooled ? database.pgbouncer! : database;
    if (this.layout.isPooled) this.bystander = new Bystander(database.url(this.name, port));
    for (let index = 0; index < workers; index++) {
      const proxy = database.protocol && (await new Proxy(port!, database.protocol).listen());
      const env = this.environment(proxy?.port);
      this.workers.push(new Worker({ dist, env, proxy, log: this.log, onProblem: this.onProblem }));
    }
    // In place of whatever servers the caller's environment names.
    Object.assign(process.env, this.environment(port));
    const load = (file: string) => import(pathToFileURL(join(dist, file)).href);
    const config = await (await load('cli/config/load.js')).loadConfig(CONFIG);
    const logger = (await load('jobs/log.js')).loggerFrom((_, message) => this.note(message));
    this.client = (await load('index.js')).createClient({ ...config, logger });
    await this.until(() => this.workers.every(({ state }) => state === 'ready'));

    this.operators = JOBS.map((job) => new Operator(this.client, job, this.onProblem));
    for (const operator of this.operators) {
      // The budget has no room to spare, so a skip that is counted twice fails the job.
      operator.run(this.folder, badRecords(data[operator.job]).length, this.closing.signal).catch((error) => {
        operator.hasEnded = true;
        if (!this.closing.signal.aborted) this.onProblem(`${operator.job}: the client threw. ${error.stack}`);
      });
    }
  }

  get hasEnded() {
    return this.operators.every(({ hasEnded }) => hasEnded);
  }

  /** How many milliseconds each job's processor spends on every tenth record. */
  pace(pace: Partial<Record<JobName, number>>) {
    writeFileSync(join(this.folder, 'pace.new'), JSON.stringify(pace));
    renameSync(join(this.folder, 'pace.new'), join(this.folder, 'pace.json'));
  }

  note(message: string) {
    appendFileSync(this.log, `${JSON.stringify({ time: new Date(), chaos: message })}\n`);
  }

  /** Throws if the round is stuck, unless it is given a `patience` of its own. */
  async until(condition: () => unknown, patience?: number) {
    for (const end = Date.now() + (patience ?? STUCK); !(await condition()); await sleep(10)) {
      if (Date.now() < end) continue;
      if (patience) return;
      throw new Error(`Stuck for ${STUCK / 1000} s, waiting for ${condition}`);
    }
  }

  async close() {
    this.closing.abort();
    for (const worker of this.workers) {
      worker.retire();
      worker.kill();
      worker.proxy?.close();
    }
    await this.until(() => this.workers.every(({ state }) => state === 'gone'));
    await this.bystander?.leave();
    await this.watcher?.leave();
    await Promise.all([this.client?.close(), this.business.end(), this.audit.end(), this.temporal.connection.close()]);
    if (this.problems.length === 0) await this.servers.database.drop(this.databases);
  }

  private environment(port: number | undefined) {
    const [business, audit] = this.databases.map((database) => this.servers.database.url(database, port));
    return {
      ...this.servers.place?.env,
      CHAOS_FILES: this.files.path(),
      CHAOS_FOLDER: this.folder,
      DATABASE_URL: business,
      TOWPATH_STORE_URL: audit ?? '',
      TEMPORAL_ADDRESS: this.servers.temporalAddress,
      TOWPATH_TASK_QUEUE: this.name,
    };
  }
}
