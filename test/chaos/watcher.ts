import { setTimeout as sleep } from 'node:timers/promises';
import { poolOn } from '../support/dialects.js';

const CONTENT =
  "select count(case when id < 0 then 1 end) || ' old and ' || count(case when id > 0 then 1 end) || ' new' as rows from stock";

/** Reads the table that is being replaced, again and again. */
export class Watcher {
  private readonly pool: ReturnType<typeof poolOn>;
  private readonly seen: string[] = [];
  private readonly loop: Promise<void>;
  private isLeaving = false;

  constructor(url: string) {
    this.pool = poolOn(url, 1);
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
