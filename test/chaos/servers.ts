import { findTemporal } from '../../src/embedded/temporal-binary.js';
import { LOOPBACK } from '../../src/embedded/ports.js';
import type { ServerRecord } from '../../src/embedded/server.js';
import { startTemporal, stopTemporal } from '../../src/embedded/temporal.js';
import type { Dialect } from '../support/dialects.js';
import { Minio, Sshd } from '../support/remote-servers.js';
import type { Target } from './databases/contract.js';
import { MysqlTarget } from './databases/mysql.js';
import { PostgresTarget } from './databases/postgres.js';
import { SqliteTarget } from './databases/sqlite.js';

export const PLACES = { s3: Minio, sftp: Sshd };
export const TARGETS = { postgres: PostgresTarget, mysql: MysqlTarget, sqlite: SqliteTarget };

/** A database and a Temporal that nobody else uses, so that they can be crashed. */
export class Servers {
  readonly database: Target;
  /** Holds the jobs' files, if they are not local. */
  readonly place: Minio | Sshd | undefined;
  private temporal!: ServerRecord;
  private binary!: Awaited<ReturnType<typeof findTemporal>>;

  constructor(
    readonly home: string,
    readonly dialect: Dialect,
    place?: keyof typeof PLACES,
  ) {
    this.place = place && new PLACES[place]();
    this.database = new TARGETS[dialect](home);
  }

  async start(also: { standby: boolean; pgbouncer: boolean }) {
    this.binary = await findTemporal({ onNotice: console.error });
    const started = await Promise.allSettled([this.database.start(also), this.startTemporal(), this.place?.start()]);
    for (const result of started) if (result.status === 'rejected') throw result.reason;
  }

  get temporalAddress() {
    return `${LOOPBACK}:${this.temporal.port}`;
  }

  async crashTemporal() {
    await stopTemporal(this.temporal);
    await this.startTemporal();
  }

  async stop() {
    await Promise.all([this.database.stop(), this.place?.stop(), stopTemporal(this.temporal ?? {})]);
  }

  private startTemporal() {
    // Recorded before it runs, so that an interrupt stops it too.
    const record = (server: ServerRecord) => (this.temporal = server);
    return startTemporal(this.home, this.binary, { previous: this.temporal, record });
  }
}
