// Looks at a database without changing it.
import { TLSSocket } from 'node:tls';
import pg from 'pg';
import { MIGRATIONS, type Part } from './store/migrations.js';

export interface TablesReport {
  /** 0 when the tables are missing. */
  version: number;
  latest: number;
  mayCreate: boolean;
  /** What the role lacks the rights to read and write. */
  denied: string[];
}

export async function inspectTables(pool: pg.Pool, schema: string, part: Part): Promise<TablesReport> {
  const { rows } = await pool.query<{ mayCreate: boolean; mayUse: boolean; tables: string[]; denied: string[] }>(
    `select coalesce(has_schema_privilege(n.oid, 'create'), has_database_privilege(current_database(), 'create')) as "mayCreate",
       coalesce(has_schema_privilege(n.oid, 'usage'), true) as "mayUse",
       array(select relname::text from pg_class where relnamespace = n.oid and relkind = 'r') as tables,
       array(select relname::text from pg_class c where relnamespace = n.oid and relkind = 'r' and exists (
         select from unnest(array['select', 'insert', 'update', 'delete']) p
         where (p = 'select' or relname <> 'migrations') and not has_table_privilege(c.oid, p)) order by 1) as denied
     from (select) one left join pg_namespace n on nspname = $1`,
    [schema],
  );
  const { mayCreate, mayUse, tables, denied } = rows[0]!;
  const report = { version: 0, latest: MIGRATIONS[part].length, mayCreate, denied: mayUse ? denied : ['the schema'] };
  if (!tables.includes('migrations') || report.denied.length > 0) return report;
  const found = await pool.query<{ version: number | null }>(
    `select max(version) as version from ${pg.escapeIdentifier(schema)}.migrations where part = $1`,
    [part],
  );
  return { ...report, version: found.rows[0]?.version ?? 0 };
}

export interface ServerReport {
  version: string;
  /** `max_connections`, less those kept for superusers. */
  allowed: number;
  inUse: number;
  host: string;
  /** Of this process's own connection, which may end at a pooler. */
  protection: 'verified' | 'unverified' | 'none';
  isPooled: boolean;
  isStandby: boolean;
  isReadOnly: boolean;
  hasFsync: boolean;
  encoding: string;
  /** Whether the role may find and end the connection of a frozen worker. */
  mayTerminate: boolean;
}

type Connected = pg.PoolClient & { host: string; processID: number; connection?: { stream?: unknown } };

export async function inspectServer(pool: pg.Pool): Promise<ServerReport> {
  const client = (await pool.connect()) as Connected;
  // A query that loses its connection rejects by itself.
  const ignore = (): void => undefined;
  client.on('error', ignore);
  try {
    const { rows } = await client.query<Omit<ServerReport, 'host' | 'protection'>>(
      `select split_part(current_setting('server_version'), ' ', 1) as version,
         current_setting('max_connections')::int - current_setting('superuser_reserved_connections')::int as allowed,
         (select sum(numbackends)::int from pg_stat_database) as "inUse",
         pg_backend_pid() <> $1 as "isPooled",
         pg_is_in_recovery() as "isStandby",
         current_setting('default_transaction_read_only')::bool as "isReadOnly",
         current_setting('fsync')::bool as "hasFsync",
         current_setting('server_encoding') as encoding,
         has_table_privilege('pg_catalog.pg_locks', 'select') and (
           select bool_and(has_function_privilege(oid, 'execute')) from pg_proc
           where proname in ('pg_terminate_backend', 'pg_lock_status')
             and pronamespace = 'pg_catalog'::regnamespace) as "mayTerminate"`,
      // A pooler makes up the process id that it gives a client.
      [client.processID],
    );
    const socket = client.connection?.stream;
    const protection = !(socket instanceof TLSSocket) ? 'none' : socket.authorized ? 'verified' : 'unverified';
    return { ...rows[0]!, host: client.host, protection };
  } finally {
    client.off('error', ignore).release();
  }
}
