// The kind of database that this Vitest project runs on.
import { inject, test } from 'vitest';
import { BUILDERS, type Dialect, isLocked } from './dialects.js';

export { execute } from './dialects.js';
export const DIALECT = inject('dialect');
export const { table: anyTable, integer, text, boolean } = BUILDERS[DIALECT];

const absent = Object.assign(() => {}, { each: () => () => {} });

/** `test`, for what only some databases have. Elsewhere there is no such test, rather than one that is passed over. */
export const testOn = (...dialects: Dialect[]) => (dialects.includes(DIALECT) ? test : absent) as typeof test;

/** The same things, as each database says them. */
export const SAYS = {
  postgres: {
    badValue: 'select 1 / 0',
    forever: 'select pg_sleep(600)',
    noTable: (name) => `"${name}" does not exist`,
  },
  mysql: {
    badValue: 'select ~0 + 1',
    forever: 'select sleep(600)',
    noTable: (name) => `${name}' doesn't exist`,
  },
  sqlite: {
    badValue: 'select abs(-9223372036854775807 - 1)',
    forever:
      'select (with recursive endless as (select 1 union all select 1 from endless) select count(*) from endless)',
    noTable: (name) => `no such table: ${name}`,
  },
}[DIALECT];

/** Whether a statement or transaction with this word in it is under way. On SQLite, whether any has the write lock. */
export async function isAtWork({ url, pool }, word: string) {
  if (DIALECT === 'sqlite') return isLocked(url);
  const sessions = {
    postgres: `pg_stat_activity where xact_start is not null and pid <> pg_backend_pid() and datname = current_database() and query`,
    mysql: 'information_schema.processlist where id <> connection_id() and db = database() and info',
  };
  return (await pool.query(`select from ${sessions[DIALECT]} like '%${word}%'`)).rowCount > 0;
}
