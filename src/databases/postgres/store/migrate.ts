import pg from 'pg';
import { lockKey } from '../../lock-key.js';
import type { Part, Versions } from '../../store-kit.js';
import { postgresErrorOf } from '../connection/errors.js';
import type { Sql } from '../connection/sql.js';
import { statementsOn } from '../connection/statements.js';
import { LIMIT_SILENCE, Transaction } from '../connection/transaction.js';
import { MIGRATIONS } from './migrations.js';

const UNDEFINED_TABLE = '42P01';

const ledger = (s: string): string => `create table if not exists ${s}.migrations (
  part text not null,
  version integer not null,
  applied_at timestamptz not null default now(),
  primary key (part, version)
);`;

const record = (s: string, part: Part, version: number): string =>
  `insert into ${s}.migrations (part, version) values ('${part}', ${version});`;

async function recorded(sql: Pick<Sql, 'query'>, schema: string): Promise<Versions> {
  const { rows } = await sql.query<{ part: string; version: number }>(
    `select part, max(version) as version from ${pg.escapeIdentifier(schema)}.migrations group by part`,
  );
  return Object.fromEntries(rows.map(({ part, version }) => [part, Number(version)]));
}

export async function versionsIn(pool: pg.Pool, schema: string): Promise<Versions | undefined> {
  return recorded(statementsOn(pool), schema).catch((error: unknown) => {
    if (postgresErrorOf(error)?.code !== UNDEFINED_TABLE) throw error;
    return undefined;
  });
}

/** In one transaction. */
export async function migrate(pool: pg.Pool, schema: string, due: (versions: Versions) => Part[]): Promise<void> {
  const s = pg.escapeIdentifier(schema);
  const [sql] = await Transaction.begin(pool, [{ text: LIMIT_SILENCE }]);
  try {
    await sql.lock([lockKey('migrate', schema)]);
    // "if not exists" would still demand the right to create schemas.
    const { rowCount } = await sql.query('select from pg_namespace where nspname = $1', [schema]);
    if (rowCount === 0) await sql.query(`create schema ${s}`);
    await sql.query(ledger(s));
    const versions = await recorded(sql, schema);
    for (const part of due(versions)) {
      for (const [index, migration] of MIGRATIONS[part].entries()) {
        if (index >= (versions[part] ?? 0)) await sql.query(migration(s) + record(s, part, index + 1));
      }
    }
    await sql.commit();
  } finally {
    await sql.rollback();
  }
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
