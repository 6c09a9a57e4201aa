// Looks at a database without changing it.
import { TLSSocket } from 'node:tls';
import { rowsOf, type Sql } from '../generic/link.js';
import type { ServerReport, TablesReport, Verdict } from '../reports.js';
import type { Part, Versions } from '../store-kit.js';
import { errorIn } from './connection/errors.js';
import type { MysqlLink } from './connection/link.js';
import type { Site } from './connection/url.js';
import { literal, quote } from './speech.js';
import { STORE_TABLES } from '../generic/store/migrations.js';

/** Those of these that the server has. */
export async function variablesOf(
  sql: Sql,
  kind: 'variables' | 'status',
  names: string[],
): Promise<Record<string, string>> {
  const rows = await rowsOf(
    sql,
    `show global ${kind} where variable_name in (${names.map((name) => literal(name)).join()})`,
  );
  return Object.fromEntries(rows.map(([name, value]) => [name!.toLowerCase(), value!]));
}

const verdict = (isFine: boolean, fine: string, status: Verdict['status'], message: string): Verdict =>
  isFine ? { status: 'ok', message: fine } : { status, message };

export async function examineServer(sql: Sql<MysqlLink>, site: Site, setting: string): Promise<ServerReport> {
  const names = ['max_connections', 'read_only', 'innodb_flush_log_at_trx_commit', 'log_bin', 'binlog_format'];
  const found = await variablesOf(sql, 'variables', names);
  const { threads_connected: inUse } = await variablesOf(sql, 'status', ['Threads_connected']);
  const { socket, greeting } = await sql.use((link) => Promise.resolve(link.wire));
  const isVerified = typeof site.ssl === 'object' && site.ssl.rejectUnauthorized !== false;
  const fault =
    (found.read_only !== 'OFF' && `It is read-only. Point ${setting} at the primary.`) ||
    (found.log_bin === 'ON' &&
      found.binlog_format === 'STATEMENT' &&
      'Its binary log refuses writes under READ COMMITTED. Set binlog_format to ROW.');
  return {
    version: greeting.version,
    encryption: {
      host: site.socketPath ?? site.host,
      protection: !(socket instanceof TLSSocket) ? 'none' : isVerified ? 'verified' : 'unverified',
      way: `Put ssl-mode=VERIFY_IDENTITY in ${setting}.`,
    },
    connections: { allowed: Number(found.max_connections), inUse: Number(inUse), isPooled: false },
    verdicts: {
      writable: verdict(!fault, 'It takes writes.', 'failed', fault || ''),
      durability: verdict(
        found.innodb_flush_log_at_trx_commit === '1',
        'Commits reach the disk.',
        'warning',
        'innodb_flush_log_at_trx_commit is not 1, so a crash of the server can undo a job that has completed.',
      ),
      loading: {
        status: 'ok',
        message: greeting.allowsLocalData
          ? 'By LOAD DATA LOCAL.'
          : 'By INSERT. With local_infile on, it would be faster.',
      },
    },
  };
}

/** Tries statements that change nothing, since rights may come by roles and patterns that no catalog resolves. */
export async function examineTables(
  sql: Sql,
  schema: string,
  part: Part,
  versions: () => Promise<Versions | undefined>,
): Promise<TablesReport> {
  const isDenied = (text: string): Promise<boolean> =>
    rowsOf(sql, text).then(
      () => false,
      (error: unknown) => errorIn(error)?.kind === 'denied',
    );
  const denied: string[] = [];
  for (const table of STORE_TABLES.filter(
    (name) => name !== 'migrations' && (name === 'checkpoints') === (part === 'checkpoints'),
  )) {
    const name = quote(`${schema}_${table}`);
    const tries = [
      `insert into ${name} select * from ${name} where false`,
      `update ${name} set towpath_none = 1`,
      `delete from ${name} where false`,
    ];
    if ((await Promise.all(tries.map(isDenied))).includes(true)) denied.push(`${schema}_${table}`);
  }
  // A table with a column twice is refused, but only after the right to create it has been checked.
  const mayCreate = !(await isDenied(`create table ${quote(`${schema}_none`)} (a int, a int)`));
  return { version: denied.length > 0 ? 0 : ((await versions())?.[part] ?? 0), mayCreate, denied };
}
