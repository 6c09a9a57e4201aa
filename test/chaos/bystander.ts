import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';

/** Ended by pg_terminate_backend, or cancelled. No fault of the suite's own gives a query either. */
const HARMED = /^(57P01|57014)$/;

/** What an earlier client has left on the server connection. PgBouncer itself sets each client's application_name. */
const TRACES = `select pg_sleep(0.1), array(
  select name || ' = ' || setting from pg_settings where source = 'session' and setting <> reset_val and name <> 'application_name'
  union all select 'chaos.job = ' || current_setting('chaos.job', true) where current_setting('chaos.job', true) <> ''
  union all select 'an advisory lock' from pg_locks where locktype = 'advisory' and pid = pg_backend_pid()) as traces`;

/** Another application, which shares PgBouncer's server connections with the workers and must never notice them. */
export class Bystander {
  private readonly pool: pg.Pool;
  private readonly harms = new Set<string>();
  private readonly loops: Promise<void>[];
  private answers = 0;
  private isLeaving = false;

  constructor(url: string) {
    this.pool = new pg.Pool({ connectionString: url }).on('error', () => {});
    this.loops = [this.loop(), this.loop()];
  }

  /** Returns what it has suffered. */
  async leave() {
    this.isLeaving = true;
    await Promise.all(this.loops);
    if (!this.pool.ending) await this.pool.end();
    return this.answers > 0 ? [...this.harms] : ['The bystander had no query answered.'];
  }

  private async loop() {
    // The pause lets a worker have the connection in between.
    for (; !this.isLeaving; await sleep(30)) {
      try {
        const { rows } = await this.pool.query(TRACES);
        this.answers++;
        for (const trace of rows[0].traces) this.harms.add(`The bystander found ${trace} on its connection.`);
      } catch (error) {
        if (HARMED.test(error.code)) this.harms.add(`A query of the bystander's was ended: ${error.message}.`);
      }
    }
  }
}
