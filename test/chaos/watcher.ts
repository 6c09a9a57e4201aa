import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';

const CONTENT =
  "select count(*) filter (where id < 0) || ' old and ' || count(*) filter (where id > 0) || ' new' as rows from stock";

/** Reads the table that is being replaced, again and again. */
export class Watcher {
  private readonly pool: pg.Pool;
  private readonly seen: string[] = [];
  private readonly loop: Promise<void>;
  private isLeaving = false;

  constructor(url: string) {
    this.pool = new pg.Pool({ connectionString: url, max: 1 }).on('error', () => {});
    this.loop = this.watch();
  }

  /** Returns what the table has held, in order. */
  async leave() {
    this.isLeaving = true;
    await this.loop;
    if (!this.pool.ending) await this.pool.end();
    return this.seen;
  }

  private async watch() {
    for (let isLast = false; !isLast; await sleep(20)) {
      isLast = this.isLeaving;
      // Some faults take the server away.
      const answer = await this.pool.query(CONTENT).catch(() => undefined);
      if (answer && answer.rows[0].rows !== this.seen.at(-1)) this.seen.push(answer.rows[0].rows);
    }
  }
}
