// A mark is a shared advisory lock, by which a successor finds the connections that work on a partition.
import type { Pool } from 'pg';
import { INSUFFICIENT_PRIVILEGE, postgresErrorOf } from './errors.js';
import { AS_LOGIN_ROLE } from './pinned-settings.js';
import { statementsOn } from './statements.js';

export function takeMark(mark: bigint): string {
  return `select pg_advisory_xact_lock_shared(${mark})`;
}

/** Begins a statement that runs in no transaction behind a pooler, where a lock would outlive it. */
export function tagOf(mark: bigint): string {
  return `/* towpath ${mark} */`;
}

export async function evict(pool: Pool, marks: bigint[]): Promise<void> {
  if (marks.length === 0) return;
  const ours = `select pid from pg_locks
    where locktype = 'advisory' and objsubid = 1 and mode = 'ShareLock'
      and database = (select oid from pg_database where datname = current_database())
      and ((classid::bigint << 32) | objid::bigint) = any($1::bigint[])
    union select pid from pg_stat_activity
    where datname = current_database() and state = 'active' and split_part(query, '*/', 1) || '*/' = any($2::text[])`;
  const values = [marks.map(String), marks.map(tagOf)];
  try {
    await statementsOn(pool, AS_LOGIN_ROLE).query(`select pg_terminate_backend(pid) from (${ours}) ours`, values);
  } catch (error) {
    // Another role's connection cannot be ended. It is fenced all the same; only its locks must be waited out.
    if (postgresErrorOf(error)?.code !== INSUFFICIENT_PRIVILEGE) throw error;
  }
}
