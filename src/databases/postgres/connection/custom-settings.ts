import pg from 'pg';
import { INSUFFICIENT_PRIVILEGE, postgresErrorOf } from './errors.js';
import { settingsNamedIn, settingsTestedForNull } from './setting-names.js';
import type { Sql } from './sql.js';

/** Objects below the oid 16384 are Postgres's own. 3294 is current_setting(text, boolean), and 2078 set_config. */
const DEFINITIONS = `
  select 'function' as kind, prosrc as text from pg_catalog.pg_proc
  where oid >= 16384 and prosrc ~* 'set_config|current_setting|set +(local +|session +)?[^ ]+[.]'
  union all select 'policy', concat(pg_get_expr(polqual, polrelid), ' ', pg_get_expr(polwithcheck, polrelid))
  from pg_catalog.pg_policy
  union all select 'view', pg_get_viewdef(ev_class) from pg_catalog.pg_rewrite
  where case when oid >= 16384 then ev_action::text ~ ':funcid (3294|2078) ' end`;

/** The custom settings that a step's code may change: those named by the database's code, and by its own. */
export class CustomSettings {
  readonly names = new Set<string>();
  /** Those for which a reset does not bring back what was. */
  testedForNull: string[] = [];
  private readonly seen = new Set<string>();
  private isSurveyed = false;

  /** Whether `add` would have anything to do. */
  lacks(names: readonly string[]): boolean {
    return !this.isSurveyed || names.some((name) => !this.seen.has(name));
  }

  async add(sql: Sql, names: readonly string[]): Promise<void> {
    const found = [...new Set([...names, ...(this.isSurveyed ? [] : await this.survey(sql))])];
    const fresh = found.filter((name) => !this.seen.has(name));
    // An extension may keep its settings from all but superusers.
    const areAllReadable = await areReadable(sql, fresh);
    for (const name of fresh) {
      if (areAllReadable || (await areReadable(sql, [name]))) this.names.add(name);
      this.seen.add(name);
    }
    this.isSurveyed = true;
  }

  private async survey(sql: Sql): Promise<string[]> {
    const { rows } = await sql.query<{ kind: string; text: string | null }>(DEFINITIONS);
    const definitions = rows.map(({ kind, text }) => ({ text: text ?? '', isFunction: kind === 'function' }));
    this.testedForNull = settingsTestedForNull(definitions);
    return definitions.flatMap(({ text }) => settingsNamedIn(text));
  }
}

async function areReadable(sql: Sql, names: string[]): Promise<boolean> {
  if (names.length === 0) return true;
  const list = names.map((name) => pg.escapeLiteral(name)).join();
  try {
    await sql.attempt(() => sql.query(`select current_setting(name, true) from unnest(array[${list}]) name`));
    return true;
  } catch (error) {
    if (postgresErrorOf(error)?.code !== INSUFFICIENT_PRIVILEGE) throw error;
    return false;
  }
}
