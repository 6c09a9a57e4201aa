import { join } from 'node:path';
import { Cluster } from '../../support/cluster.js';
import { PgBouncer } from '../../support/pgbouncer.js';
import { alterSystem, runOn } from '../../support/query.js';
import { COMMIT, simpleQuery, viaPort } from '../../support/tcp-proxy.js';
import { OWNER, type Spell, type Target } from './contract.js';

export class PostgresTarget implements Target {
  static readonly kinds = ['postgres-crash', 'failover', 'read-only', 'connection-limit', 'pgbouncer-crash'];
  readonly protocol = {
    chunkBegins: /begin [^]*pg_advisory_xact_lock_shared[^]*?[\da-f-]{36}\0\0\0[^](\w+)/,
    commit: COMMIT,
    rollback: simpleQuery('rollback'),
  };
  pgbouncer: PgBouncer | undefined;
  private readonly cluster: Cluster;
  /** Pending while a standby is being made, which a fault of Postgres would spoil. */
  private replicating: Promise<void> | undefined;

  constructor(private readonly home: string) {
    this.cluster = new Cluster(home);
  }

  readonly spells = {
    'postgres-crash': this.spell(
      () => this.cluster.primary.crash(),
      () => this.cluster.startPrimary(),
    ),
    failover: this.spell(
      () => this.cluster.losePrimary(),
      () => this.promote(),
    ),
    'read-only': this.spell(
      () => this.readOnly('on'),
      () => this.readOnly('off'),
    ),
    // Those who have a connection would not notice.
    'connection-limit': this.spell(
      () => this.limit(0).then(() => this.cluster.address.cut()),
      () => this.limit(-1),
    ),
  };

  get port() {
    return this.cluster.address.port;
  }

  get password() {
    return new URL(this.cluster.url).password;
  }

  async start(also: { standby: boolean; pgbouncer: boolean }) {
    await this.cluster.start();
    await this.admin(`create role ${OWNER} login password '${this.password}'`);
    if (also.standby) await this.cluster.addStandby('synchronous');
    if (!also.pgbouncer) return;
    this.pgbouncer = new PgBouncer(this.url('postgres'), { default_pool_size: 30 }, join(this.home, 'pgbouncer.log'));
    await this.pgbouncer.start();
  }

  async create(databases: string[]) {
    await this.replicating;
    await this.admin(...databases.map((database) => `create database ${database} owner ${OWNER}`));
  }

  /** Every new standby would have to copy them. */
  async drop(databases: string[]) {
    await this.replicating;
    await this.admin(...databases.map((database) => `drop database if exists ${database} with (force)`));
  }

  url(database: string, port = this.port) {
    return Object.assign(new URL(viaPort(this.cluster.url, port)), { username: OWNER, pathname: database }).href;
  }

  ownUrl(database: string) {
    return this.url(database);
  }

  async leftovers(databases: string[]) {
    const rows = await runOn(
      this.url(databases[0]),
      `select concat_ws(' ', 'the transaction of', state, left(query, 80)) as line from pg_stat_activity
        where datname = any('{${databases}}') and xact_start is not null and backend_type = 'client backend' and pid <> pg_backend_pid()
      union all select 'table ' || tablename from pg_tables where tablename like 'towpath_stage%'`,
    );
    return rows.map(({ line }) => line);
  }

  async stop() {
    await this.replicating?.catch(() => {});
    await Promise.all([this.pgbouncer?.stop(), this.cluster.stop()]);
  }

  private spell(begin: () => Promise<unknown>, end: Spell['end']): Spell {
    return { begin: async () => !this.replicating && void (await begin()), end };
  }

  private admin(...statements: string[]) {
    return runOn(this.cluster.primary.url, ...statements);
  }

  private readOnly(value: string) {
    return alterSystem(this.cluster.primary.url, 'default_transaction_read_only', value);
  }

  private limit(connections: number) {
    return this.admin(`alter role ${OWNER} connection limit ${connections}`);
  }

  /** Work goes on while the next standby is made. */
  private async promote() {
    await this.cluster.promote();
    this.replicating = this.cluster.addStandby('synchronous').then(() => (this.replicating = undefined));
  }
}
