import pg from 'pg';
import { ConfigurationError, postgresErrorOf } from '../jobs/errors.js';
import type { Sql } from '../databases/postgres/connection/sql.js';
import { lockKey } from './locks.js';
import { MIGRATIONS, type Part } from '../databases/postgres/store/migrations.js';
import { inTransaction, statementsOn } from '../databases/postgres/connection/transaction.js';

const UNDEFINED_TABLE = '42P01';
const INSUFFICIENT_PRIVILEGE = '42501';

const ledger = (s: string): string => `create table if not exists ${s}.migrations (
  part text not null,
  version integer not null,
  applied_at timestamptz not null default now(),
  primary key (part, version)
);`;

const record = (s: string, part: Part, version: number): string =>
  `insert into ${s}.migrations (part, version) values ('${part}', ${version});`;

/** The parts that are behind, each with the version that it has. */
async function behind(sql: Pick<Sql, 'query'>, schema: string, parts: Part[]): Promise<[Part, number][]> {
  const { rows } = await sql.query<{ part: string; version: number }>(
    `select part, max(version) as version from ${pg.escapeIdentifier(schema)}.migrations group by part`,
  );
  const versions = parts.map((part): [Part, number] => [
    part,
    Number(rows.find((row) => row.part === part)?.version ?? 0),
  ]);
  for (const [part, version] of versions) {
    if (version <= MIGRATIONS[part].length) continue;
    throw new ConfigurationError(
      `The ${part} tables in schema "${schema}" are at version ${version}, and this towpath knows only up to ` +
        `${MIGRATIONS[part].length}. Upgrade towpath.`,
    );
  }
  return versions.filter(([part, version]) => version < MIGRATIONS[part].length);
}

/** Brings the tables up to date, safely when several processes do so at once. Returns whether anything was due. */
export async function migrate(pool: pg.Pool, schema: string, parts: Part[], allowed: boolean): Promise<boolean> {
  const isDue = await behind(statementsOn(pool), schema, parts).then(
    (due) => due.length > 0,
    (error: unknown) => postgresErrorOf(error)?.code === UNDEFINED_TABLE || Promise.reject(error as Error),
  );
  if (!isDue) return false;
  const way = 'Run "towpath migrate" as a role that may create tables, or apply what "towpath migrate --sql" prints.';
  if (!allowed)
    throw new ConfigurationError(`towpath's tables in schema "${schema}" are missing or out of date. ${way}`);

  const s = pg.escapeIdentifier(schema);
  try {
    await inTransaction(pool, async (sql) => {
      await sql.query(`select pg_advisory_xact_lock(${lockKey('migrate', schema)})`);
      // "if not exists" would still demand the right to create schemas.
      const { rowCount } = await sql.query('select from pg_namespace where nspname = $1', [schema]);
      if (rowCount === 0) await sql.query(`create schema ${s}`);
      await sql.query(ledger(s));
      for (const [part, has] of await behind(sql, schema, parts)) {
        for (const [index, migration] of MIGRATIONS[part].entries()) {
          if (index >= has) await sql.query(migration(s) + record(s, part, index + 1));
        }
      }
    });
  } catch (error) {
    const refusal = postgresErrorOf(error);
    if (refusal?.code !== INSUFFICIENT_PRIVILEGE) throw error;
    throw new ConfigurationError(`towpath may not create its tables in schema "${schema}": ${refusal.message}. ${way}`);
  }
  return true;
}

/** A script that does what `migrate` does, whatever version the database has. */
export function migrationScript(schema: string, parts: Part[]): string {
  const s = pg.escapeIdentifier(schema);
  const blocks = parts.flatMap((part) =>
    MIGRATIONS[part].map(
      (migration, index) =>
        `do $migration$ begin\nif not exists (select from ${s}.migrations where part = '${part}' and version = ${index + 1}) then` +
        `${migration(s)}\n${record(s, part, index + 1)}\nend if;\nend $migration$;`,
    ),
  );
  const lock = `select pg_advisory_xact_lock(${lockKey('migrate', schema)});`;
  return ['begin;', lock, `create schema if not exists ${s};`, ledger(s), ...blocks, 'commit;', ''].join('\n');
}
