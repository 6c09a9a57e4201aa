import { sha256 } from '../../../jobs/identity.js';
import { Pool } from '../../generic/pool.js';
import { type Finding, PROBE_TIMEOUT, type Prober } from '../../watchdog.js';
import { errnoOf, mysqlErrorOf } from './errors.js';
import type { Site } from './url.js';
import { Wire } from './wire.js';

/** A lock has one holder, and a mark may have several: an owner, a dry run's second connection, and their successors. */
const HOLDERS = 6;
const [NO_SUCH_THREAD, NOT_OURS] = [1094, 1095];

/** One database of a server, and the ways to it. */
export class Server {
  readonly pool: Pool<Wire>;
  /** Named locks are server-wide. */
  private readonly prefix: string;

  constructor(
    readonly site: Site,
    poolSize: number,
  ) {
    this.pool = new Pool(() => Wire.open(site), poolSize);
    this.prefix = `towpath:${sha256(site.database).slice(0, 12)}`;
  }

  readonly prober: Prober = {
    look: (backend) =>
      this.apart(async (wire): Promise<Finding> =>
        (await this.find(wire, backend))?.isAtWork ? 'working' : 'idle',
      ).catch((error: unknown) => (mysqlErrorOf(error) ? 'untold' : 'unreachable')),
    end: (backend) => this.kill('connection', backend),
  };

  lockName(key: bigint): string {
    return `'${this.prefix}:${key}'`;
  }

  /** An expression that takes a mark, and is 1 unless that has too many holders. */
  marking(mark: bigint): string {
    return `case ${this.namesOf(mark)
      .map((name) => `when get_lock(${name}, 0) then 1`)
      .join(' ')} else 0 end`;
  }

  async evict(marks: bigint[]): Promise<void> {
    if (marks.length === 0) return;
    const wire = await this.pool.take();
    try {
      for (let from = 0; from < marks.length; from += 100) {
        const asked = marks
          .slice(from, from + 100)
          .flatMap((mark) => this.namesOf(mark).map((name) => `is_used_lock(${name})`));
        const [rows] = await wire.send(`select ${asked.join()}`);
        for (const id of (rows as unknown[][])[0]!) if (id !== null) await this.killById(wire, 'connection', id);
      }
    } finally {
      this.pool.give(wire, true);
    }
  }

  /** As far as it can. */
  async kill(what: 'connection' | 'query', backend: string): Promise<void> {
    await this.apart(async (wire) => {
      const session = await this.find(wire, backend);
      if (session) await this.killById(wire, what, session.id);
    }).catch(() => undefined);
  }

  private namesOf(mark: bigint): string[] {
    return Array.from({ length: HOLDERS }, (_, at) => `'${this.prefix}:${mark}:${at}'`);
  }

  private async find(wire: Wire, backend: string): Promise<{ id: string; isAtWork: boolean } | undefined> {
    return (await wire.sessions()).find((session) => session.backend === backend);
  }

  private async killById(wire: Wire, what: string, id: unknown): Promise<void> {
    await wire.send(`kill ${what} ${Number(id)}`).catch((error: unknown) => {
      // Another account's connection cannot be ended. It is fenced all the same; only its locks must be waited out.
      if (errnoOf(error) !== NO_SUCH_THREAD && errnoOf(error) !== NOT_OURS) throw error;
    });
  }

  /** On a new connection, since the pool's may all be taken, or silent. */
  private async apart<T>(work: (wire: Wire) => Promise<T>): Promise<T> {
    const wire = new Wire(this.site);
    const timer = setTimeout(() => wire.destroy(), PROBE_TIMEOUT).unref();
    try {
      return await work(wire);
    } finally {
      await wire.close();
      clearTimeout(timer);
    }
  }
}
