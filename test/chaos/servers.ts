import { findTemporalBinary } from '../../src/embedded/index.js';
import { LOOPBACK } from '../../src/embedded/ports.js';
import { postgresUrl, startPostgres, stopPostgres } from '../../src/embedded/postgres.js';
import type { ServerRecord } from '../../src/embedded/server.js';
import { startTemporal, stopTemporal } from '../../src/embedded/temporal.js';

/** A Postgres and a Temporal that nobody else uses, so that they can be crashed. */
export class Servers {
  postgres!: ServerRecord;
  private temporal!: ServerRecord;
  private binary = '';

  constructor(readonly home: string) {}

  async start() {
    this.binary = await findTemporalBinary({ onNotice: console.error });
    const started = await Promise.allSettled([this.startPostgres(), this.startTemporal()]);
    for (const result of started) if (result.status === 'rejected') throw result.reason;
  }

  get temporalAddress() {
    return `${LOOPBACK}:${this.temporal.port}`;
  }

  url(database: string, port = this.postgres.port) {
    return Object.assign(new URL(postgresUrl(this.home, this.postgres)), { pathname: database, port }).href;
  }

  async crashPostgres() {
    await stopPostgres(this.postgres, 'immediate');
    await this.startPostgres();
  }

  async crashTemporal() {
    await stopTemporal(this.temporal);
    await this.startTemporal();
  }

  async stop() {
    await Promise.all([stopPostgres(this.postgres ?? {}, 'immediate'), stopTemporal(this.temporal ?? {})]);
  }

  // Each is recorded before it runs, so that an interrupt stops it too.
  private startPostgres() {
    return startPostgres(this.home, { previous: this.postgres, record: (server) => (this.postgres = server) });
  }

  private startTemporal() {
    const record = (server: ServerRecord) => (this.temporal = server);
    return startTemporal(this.home, this.binary, { previous: this.temporal, record });
  }
}
