import { poolOn } from '../../support/dialects.js';
import { CARELESS, MariaDb } from '../../support/mariadb.js';
import { OWNER, type Target } from './contract.js';

export class MysqlTarget implements Target {
  static readonly kinds = ['mysql-crash', 'read-only', 'connection-limit'];
  readonly protocol = {
    chunkBegins: /select `head`.`budget_used`[^]*`step` = '(\w+)/,
    commit: /xa commit/,
    rollback: 'xa rollback',
  };
  private readonly server = new MariaDb(CARELESS);

  readonly spells = {
    'mysql-crash': { begin: () => this.server.crash(), end: () => this.server.start() },
    'read-only': {
      begin: () => this.admin('set global read_only = 1'),
      end: () => this.admin('set global read_only = 0'),
    },
    'connection-limit': { begin: ({ proxy }) => this.limit(1).then(() => proxy.cut()), end: () => this.limit(0) },
  };

  get port() {
    return this.server.port;
  }

  get password() {
    return new URL(this.server.url()).password;
  }

  async start() {
    await this.server.start();
    await this.admin(`create user ${OWNER} identified by '${this.password}'`);
  }

  async create(databases: string[]) {
    for (const name of databases) await this.admin(`create database ${name}; grant all on ${name}.* to ${OWNER}`);
  }

  async drop(databases: string[]) {
    for (const name of databases) await this.admin(`drop database ${name}`);
  }

  url(database: string, port = this.port) {
    return Object.assign(new URL(this.server.url(database, port)), { username: OWNER }).href;
  }

  ownUrl(database: string) {
    return this.server.url(database);
  }

  async leftovers([database]: string[]) {
    const rows = await this.admin(`select 'the transaction of ' || id || ' ' || command as line
        from information_schema.innodb_trx join information_schema.processlist on id = trx_mysql_thread_id where user = '${OWNER}'
      union all select 'table ' || table_name from information_schema.tables
        where table_schema = '${database}' and table_name like 'towpath_stage%'`);
    return rows.map(({ line }) => line);
  }

  stop() {
    return this.server.stop();
  }

  private async admin(text: string) {
    const pool = poolOn(this.server.url(), 1);
    return (await pool.query(text).finally(pool.end)).rows;
  }

  private limit(connections: number) {
    return this.admin(`alter user ${OWNER} with max_user_connections ${connections}`);
  }
}
