import { type ChildProcess, execFile, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { freePort, LOOPBACK } from '../../src/embedded/ports.js';
import { optionalProgram } from './optional.js';

/** The path of a MySQL server, to use in place of MariaDB. */
const MYSQLD = process.env.TOWPATH_TEST_MYSQLD;
export const MARIADB = MYSQLD ? { name: 'mysqld', path: MYSQLD } : optionalProgram('mariadbd');

/** Defaults that clip, shift and forget to roll back. No result may depend on them. */
export const CARELESS = [
  ...['--sql-mode=NO_BACKSLASH_ESCAPES,ALLOW_INVALID_DATES', '--default-time-zone=+05:30', '--autocommit=0'],
  ...['--character-set-server=latin1', '--default-storage-engine=MyISAM', '--transaction-isolation=SERIALIZABLE'],
  ...['--max-allowed-packet=4M', '--lc-messages=de_DE'],
];

/** A real server on a free port, with an account that may do anything. */
export class MariaDb {
  port = 0;
  private child: ChildProcess | undefined;
  private readonly password = randomBytes(12).toString('hex');
  private readonly folder = mkdtempSync(join(tmpdir(), 'towpath-test-mariadb-'));
  private readonly common = [
    '--no-defaults',
    `--datadir=${join(this.folder, 'data')}`,
    ...(process.getuid!() === 0 ? ['--user=root'] : []),
  ];
  private readonly onExit = () => void this.child?.kill('SIGKILL');

  constructor(private readonly options: string[] = []) {
    process.on('exit', this.onExit);
  }

  url(database = 'mysql', port = this.port) {
    return `mysql://tester:${this.password}@${LOOPBACK}:${port}/${database}${MYSQLD ? '?allowPublicKeyRetrieval=true' : ''}`;
  }

  /** Resolves when it takes connections. After `crash`, it recovers on the same port. */
  async start() {
    if (!this.port) await this.install();
    this.port ||= await freePort();
    const own = [
      `--socket=${join(this.folder, 's')}`,
      `--port=${this.port}`,
      `--bind-address=${LOOPBACK}`,
      '--skip-name-resolve',
    ];
    const more = [
      `--init-file=${join(this.folder, 'init.sql')}`,
      '--max-connections=500',
      ...(MYSQLD ? ['--mysqlx=OFF'] : []),
    ];
    const child = (this.child = spawn(MARIADB.path!, [...this.common, ...own, ...more, ...this.options], {
      stdio: ['ignore', 'ignore', 'pipe'],
    }));
    let output = '';
    await new Promise((resolve, reject) => {
      child.stderr.setEncoding('utf8').on('data', (text) => {
        if (/port: [1-9]/i.test((output = (output + text).slice(-5000)))) resolve(undefined);
      });
      child.on('error', reject).on('close', () => reject(new Error(`${MARIADB.name} did not start:\n${output}`)));
    });
    return this;
  }

  async crash() {
    if (this.child?.kill('SIGKILL')) await once(this.child, 'close');
  }

  async stop() {
    await this.crash();
    process.off('exit', this.onExit);
    rmSync(this.folder, { recursive: true, force: true });
  }

  private async install() {
    const account = `create user if not exists tester identified by '${this.password}';\ngrant all on *.* to tester with grant option;\n`;
    writeFileSync(join(this.folder, 'init.sql'), account);
    if (MYSQLD) await promisify(execFile)(MYSQLD, [...this.common, '--initialize-insecure']);
    else await promisify(execFile)(optionalProgram('mariadb-install-db').path!, [...this.common, '--skip-test-db']);
  }
}
