import { appendFileSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { copyFile, mkdir, readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { postgresUrl, startPostgres, stopPostgres } from '../../src/embedded/postgres.js';
import type { ServerRecord } from '../../src/embedded/server.js';
import { alterSystem, connectTo, runOn, untilTrue } from './query.js';
import { TcpProxy, viaPort } from './tcp-proxy.js';

/** Copies a running server's folder, whose files may vanish meanwhile. The log comes by replication. */
async function copyLive(from: string, to: string) {
  const ifVanished = (error) => (error.code === 'ENOENT' ? [] : Promise.reject(error));
  await mkdir(to, { mode: 0o700 });
  if (from.endsWith('pg_wal')) return;
  const entries = await readdir(from, { withFileTypes: true }).catch(ifVanished);
  const copy = (entry) => (entry.isDirectory() ? copyLive : copyFile)(join(from, entry.name), join(to, entry.name));
  await Promise.all(entries.filter(({ name }) => name !== 'postmaster.pid').map((one) => copy(one).catch(ifVanished)));
}

class Member {
  private server: ServerRecord | undefined;

  constructor(readonly home: string) {
    mkdirSync(home);
  }

  get port() {
    return this.server!.port;
  }

  /** The superuser's, straight to this server. */
  get url() {
    return postgresUrl(this.home, this.server!);
  }

  async start() {
    // Recorded before it runs, so that an interrupt stops it too.
    await startPostgres(this.home, { previous: this.server, record: (server) => (this.server = server) });
  }

  crash() {
    return stopPostgres(this.server ?? {}, 'immediate');
  }
}

/** A Postgres and, on request, a streaming standby, behind one address that a failover moves. All files are in `home`. */
export class Cluster {
  readonly address = new TcpProxy(0);
  primary: Member;
  standby: Member | undefined;
  private members = 0;

  constructor(private readonly home: string) {
    this.primary = this.newMember();
  }

  /** The superuser's, by way of the address. */
  get url() {
    return viaPort(this.primary.url, this.address.port);
  }

  async start() {
    await Promise.all([this.startPrimary(), this.address.listen()]);
    // Only processes are killed, and what they wrote outlives them without a sync.
    await alterSystem(this.primary.url, 'fsync', 'off');
    await alterSystem(this.primary.url, 'wal_keep_size', '256MB');
    return this;
  }

  /** Starts the primary again after its crash. */
  async startPrimary() {
    await this.primary.start();
    this.address.target = this.primary.port;
  }

  /** Resolves when it has caught up. The primary answers no COMMIT before a synchronous standby has it. */
  async addStandby(mode: 'synchronous' | 'asynchronous') {
    const { primary } = this;
    const standby = (this.standby = this.newMember());
    const data = join(standby.home, 'postgres/data');
    // What pg_basebackup does, which the embedded Postgres comes without.
    const session = await connectTo(primary.url);
    try {
      await session.query("select pg_backup_start('standby', fast => true)");
      await copyLive(join(primary.home, 'postgres'), join(standby.home, 'postgres'));
      const { rows } = await session.query('select labelfile from pg_backup_stop(wait_for_archive => false)');
      writeFileSync(join(data, 'backup_label'), rows[0].labelfile);
    } finally {
      await session.end();
    }
    writeFileSync(join(data, 'standby.signal'), '');
    const settings = `primary_conninfo = '${primary.url}'\nwal_retrieve_retry_interval = '200ms'\n`;
    appendFileSync(join(data, 'postgresql.auto.conf'), settings);
    await standby.start();
    if (mode === 'synchronous') {
      await alterSystem(primary.url, 'synchronous_standby_names', '*');
      await untilTrue(primary.url, "exists (select from pg_stat_replication where sync_state = 'sync')");
    }
    await this.catchUp();
  }

  /** The standby gets what has been committed so far, and nothing after it. */
  async cutOffStandby() {
    await this.catchUp();
    await alterSystem(this.standby!.url, 'primary_conninfo', '');
    await untilTrue(this.primary.url, 'not exists (select from pg_stat_replication)');
  }

  /** Kills the primary, and moves the address to the standby, which takes no writes until `promote`. */
  async losePrimary() {
    await this.primary.crash();
    this.address.target = this.standby!.port;
  }

  async promote() {
    const lost = this.primary;
    await runOn(this.standby!.url, 'select pg_promote()');
    [this.primary, this.standby] = [this.standby!, undefined];
    rmSync(join(lost.home, 'postgres'), { recursive: true, maxRetries: 5 });
  }

  async stop() {
    this.address.close();
    await Promise.all([this.primary.crash(), this.standby?.crash()]);
  }

  private async catchUp() {
    const [{ lsn }] = await runOn(this.primary.url, 'select pg_current_wal_flush_lsn() as lsn');
    await untilTrue(this.standby!.url, `pg_last_wal_replay_lsn() >= '${lsn}'`);
  }

  private newMember() {
    return new Member(join(this.home, `postgres-${++this.members}`));
  }
}
