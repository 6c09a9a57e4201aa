import { join } from 'node:path';
import { isLocked, poolOn } from '../../support/dialects.js';
import type { Worker } from '../worker.js';
import type { Target } from './contract.js';

function signal(pids: number[], name: NodeJS.Signals) {
  for (const pid of pids) {
    try {
      process.kill(pid, name);
    } catch {
      // It has ended by itself.
    }
  }
}

export class SqliteTarget implements Target {
  static readonly kinds = ['connection-kill', 'connection-freeze', 'other-writer'];
  private current = '';
  private frozen: number[] = [];
  private writer: ReturnType<typeof poolOn> | undefined;

  constructor(private readonly home: string) {}

  readonly spells = {
    'connection-kill': { begin: async (worker: Worker) => signal(worker.children(), 'SIGKILL'), end: async () => {} },
    'connection-freeze': {
      begin: async (worker: Worker) => signal((this.frozen = worker.children()), 'SIGSTOP'),
      end: async () => signal(this.frozen, 'SIGCONT'),
    },
    'other-writer': {
      begin: () => (this.writer = poolOn(this.url(this.current))).query('begin immediate'),
      end: () => this.writer!.end(),
    },
  };

  async start() {}

  async create([database]: string[]) {
    this.current = database;
  }

  async drop() {}

  url(database: string) {
    return `sqlite:${join(this.home, `${database}.db`)}`;
  }

  ownUrl(database: string) {
    return this.url(database);
  }

  async leftovers(databases: string[]) {
    const pool = poolOn(this.url(databases[0]));
    const { rows } = await pool
      .query("select name from sqlite_schema where name like 'towpath_stage%'")
      .finally(pool.end);
    return [
      ...databases.filter((name) => isLocked(this.url(name))).map((name) => `a lock on ${name}`),
      ...rows.map(({ name }) => name),
    ];
  }

  async stop() {}
}
