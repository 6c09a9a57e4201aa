import { type ChildProcess, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { freePort, LOOPBACK } from '../../src/embedded/ports.js';
import { optionalProgram } from './optional.js';
import { runOn } from './query.js';
import { viaPort } from './tcp-proxy.js';

export const PGBOUNCER = optionalProgram('pgbouncer');

const SETTINGS = {
  pool_mode: 'transaction',
  listen_addr: LOOPBACK,
  unix_socket_dir: '',
  auth_type: 'plain',
  max_client_conn: 200,
  // By default it leaves a server alone for 15 s after one failed login.
  server_login_retry: 1,
  log_connections: 0,
  log_disconnections: 0,
};

/** A real PgBouncer in transaction mode, for one user, in front of every database of one Postgres. */
export class PgBouncer {
  port = 0;
  private child: ChildProcess | undefined;
  private readonly folder = mkdtempSync(join(tmpdir(), 'towpath-test-pgbouncer-'));
  private readonly onExit = () => void this.child?.kill('SIGKILL');

  /** `settings` are those of pgbouncer.ini. What it prints is added to the file `log`. */
  constructor(
    private readonly postgresUrl: string,
    private readonly settings: Record<string, string | number> = {},
    private readonly log?: string,
  ) {
    process.on('exit', this.onExit);
  }

  /** `postgresUrl`, by way of PgBouncer. */
  get url() {
    return viaPort(this.postgresUrl, this.port);
  }

  /** Resolves when it takes connections. After `kill`, it takes the same port again. */
  async start() {
    this.port ||= await freePort();
    // It refuses to run as root.
    const isRoot = process.getuid!() === 0;
    const file = this.configure();
    if (isRoot) execFileSync('chown', ['-R', 'nobody', this.folder]);
    const args = [...(isRoot ? ['--user', 'nobody'] : []), file];
    const child = (this.child = spawn(PGBOUNCER.path!, args, { stdio: ['ignore', 'ignore', 'pipe'] }));
    let output = '';
    await new Promise((resolve, reject) => {
      child.stderr.setEncoding('utf8').on('data', (text) => {
        if (this.log) appendFileSync(this.log, text);
        if ((output += text).includes('process up')) resolve(undefined);
      });
      child.on('error', reject).on('close', () => reject(new Error(`PgBouncer did not start:\n${output}`)));
    });
    return this;
  }

  /** Runs commands of its console, such as `pause` or `show pools`, and returns the rows of the last. */
  command(...commands: string[]) {
    return runOn(Object.assign(new URL(this.url), { pathname: 'pgbouncer' }).href, ...commands);
  }

  async kill() {
    if (this.child?.kill('SIGKILL')) await once(this.child, 'close');
  }

  async stop() {
    await this.kill();
    process.off('exit', this.onExit);
    rmSync(this.folder, { recursive: true, force: true });
  }

  private configure() {
    const { hostname, port, username, password } = new URL(this.postgresUrl);
    const [file, users] = [join(this.folder, 'pgbouncer.ini'), join(this.folder, 'users')];
    const settings = { ...SETTINGS, listen_port: this.port, auth_file: users, admin_users: username, ...this.settings };
    const lines = Object.entries(settings).map(([name, value]) => `${name} = ${value}\n`);
    writeFileSync(users, `"${username}" "${password}"\n`);
    writeFileSync(file, `[databases]\n* = host=${hostname} port=${port}\n[pgbouncer]\n${lines.join('')}`);
    return file;
  }
}
