// Looks at a database without changing it.
import { TLSSocket } from 'node:tls';
import pg from 'pg';
import type { ServerReport, TablesReport } from '../../reports.js';
import type { Part } from '../../store-kit.js';
import { type ServerFacts, serverVerdicts } from './verdicts.js';

export async function examineTables(pool: pg.Pool, schema: string, part: Part): Promise<TablesReport> {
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
  const report = { version: 0, mayCreate, denied: mayUse ? denied : ['the schema'] };
  if (!tables.includes('migrations') || report.denied.length > 0) return report;
  const found = await pool.query<{ version: number | null }>(
    `select max(version) as version from ${pg.escapeIdentifier(schema)}.migrations where part = $1`,
    [part],
  );
  return { ...report, version: found.rows[0]?.version ?? 0 };
}

type Connected = pg.PoolClient & { host: string; processID: number; connection?: { stream?: unknown } };

export async function examineServer(pool: pg.Pool, setting: string): Promise<ServerReport> {
  const client = (await pool.connect()) as Connected;
  // A query that loses its connection rejects by itself.
  const ignore = (): void => undefined;
  client.on('error', ignore);
  try {
    const { rows } = await client.query<ServerFacts>(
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
    const { version, allowed, inUse, isPooled } = rows[0]!;
    return {
      version,
      encryption: { host: client.host, protection, way: `Put sslmode=verify-full in ${setting}.` },
      connections: { allowed, inUse, isPooled },
      verdicts: serverVerdicts(rows[0]!, setting),
    };
  } finally {
    client.off('error', ignore).release();
  }
}
