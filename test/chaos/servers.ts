import { join } from 'node:path';
import { findTemporal } from '../../src/embedded/temporal-binary.js';
import { LOOPBACK } from '../../src/embedded/ports.js';
import type { ServerRecord } from '../../src/embedded/server.js';
import { startTemporal, stopTemporal } from '../../src/embedded/temporal.js';
import { Cluster } from '../support/cluster.js';
import { PgBouncer } from '../support/pgbouncer.js';
import { runOn } from '../support/query.js';
import { viaPort } from '../support/tcp-proxy.js';

/** Owns the rounds' databases. It is no superuser, since connection limits do not hold for one. */
export const OWNER = 'application';

/** A Postgres, a PgBouncer and a Temporal that nobody else uses, so that they can be crashed. */
export class Servers {
  readonly cluster: Cluster;
  pgbouncer: PgBouncer | undefined;
  /** Pending while a standby is being made, which a fault of Postgres would spoil. */
  replicating: Promise<void> | undefined;
  private temporal!: ServerRecord;
  private binary!: Awaited<ReturnType<typeof findTemporal>>;

  constructor(readonly home: string) {
    this.cluster = new Cluster(home);
  }

  async start(also: { standby: boolean; pgbouncer: boolean }) {
    this.binary = await findTemporal({ onNotice: console.error });
    const started = await Promise.allSettled([this.cluster.start(), this.startTemporal()]);
    for (const result of started) if (result.status === 'rejected') throw result.reason;
    await this.admin(`create role ${OWNER} login password '${new URL(this.cluster.url).password}'`);
    if (also.standby) await this.cluster.addStandby('synchronous');
    if (!also.pgbouncer) return;
    this.pgbouncer = new PgBouncer(this.url('postgres'), { default_pool_size: 30 }, join(this.home, 'pgbouncer.log'));
    await this.pgbouncer.start();
  }

  get temporalAddress() {
    return `${LOOPBACK}:${this.temporal.port}`;
  }

  /** The owner's. */
  url(database: string, port = this.cluster.address.port) {
    return Object.assign(new URL(viaPort(this.cluster.url, port)), { username: OWNER, pathname: database }).href;
  }

  /** Runs statements as the superuser. */
  admin(...statements: string[]) {
    return runOn(this.cluster.primary.url, ...statements);
  }

  /** Work goes on while the next standby is made. */
  async promote() {
    await this.cluster.promote();
    this.replicating = this.cluster.addStandby('synchronous').then(() => (this.replicating = undefined));
  }

  async crashTemporal() {
    await stopTemporal(this.temporal);
    await this.startTemporal();
  }

  async stop() {
    await this.replicating?.catch(() => {});
    await Promise.all([this.pgbouncer?.stop(), this.cluster.stop(), stopTemporal(this.temporal ?? {})]);
  }

  private startTemporal() {
    // Recorded before it runs, so that an interrupt stops it too.
    const record = (server: ServerRecord) => (this.temporal = server);
    return startTemporal(this.home, this.binary, { previous: this.temporal, record });
  }
}
