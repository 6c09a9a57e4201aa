// A stage is an ordinary table, whose comment says whose it is. An unlogged one would be emptied by a crash of Postgres,
// and a temporary one is bound to its connection.
import pg from 'pg';
import { DataSourceError } from '../../../../jobs/errors.js';
import { sha256 } from '../../../../jobs/identity.js';
import { lockKey } from '../../../lock-key.js';
import { newLabel, parseLabel, STAGE_PREFIX } from '../../../tables/stage-label.js';
import type { StageTable, Staging } from '../../../tables/staging-contract.js';
import { AS_TEXT, type Sql, type SqlContext } from '../../connection/sql.js';
import type { Relation } from '../relation.js';
import { quote } from '../statement.js';

interface Order {
  name: string;
  /** What it is made to fit, beyond which table it is for. */
  shape: unknown;
  /** Returns `Label.before`. */
  create(quoted: string): Promise<number | undefined>;
}

const STAGES = `
  select nspname as schema, relname as name, obj_description(c.oid, 'pg_class') as label
  from pg_class c join pg_namespace n on n.oid = relnamespace where relkind = 'r'`;
type Found = { schema: string; name: string; label: string };

/** Its trigger's function, if it has one, goes by the same name. */
const dropping = (quoted: string): string => `drop table if exists ${quoted}; drop function if exists ${quoted}()`;

export async function stageTable(relation: Relation, order: Order, context: SqlContext): Promise<StageTable> {
  const { sql } = context;
  const name = STAGE_PREFIX + order.name;
  const shape = sha256(relation.schema, relation.name, order.shape).slice(0, 16);
  const find = async (): Promise<Found | undefined> =>
    (await sql.query<Found>(`${STAGES} and relname = $1`, [name])).rows[0];

  let found = await find();
  if (!found) {
    // Another partition may be making it.
    await sql.query('select pg_advisory_xact_lock($1)', [String(lockKey(name))]);
    found = await find();
  }
  if (!found) {
    const schema = await schemaFor(relation, context);
    const quoted = `${quote(schema)}.${name}`;
    const before = await order.create(quoted);
    const label = JSON.stringify(newLabel(relation.label, shape, context, before));
    await sql.query(`comment on table ${quoted} is ${pg.escapeLiteral(label)}`);
    found = { schema, name, label };
  }
  const quoted = `${quote(found.schema)}.${name}`;
  const label = parseLabel(found.label);
  const drop = async (): Promise<void> => void (await sql.query(dropping(quoted)));
  return { name, quoted, token: label?.token ?? '', before: label?.before, fits: label?.shape === shape, drop };
}

/** Beside towpath's own tables, unless the step's role may not make one there. */
async function schemaFor(relation: Relation, { sql, owner }: SqlContext): Promise<string> {
  const { rows } = await sql.query<{ name: string }>(
    `select nspname as name from pg_namespace
    where nspname in ($1, $2) and has_schema_privilege(oid, 'create') and has_schema_privilege(oid, 'usage')
    order by nspname = $1 desc`,
    [owner.home, relation.schema],
  );
  if (rows[0]) return rows[0].name;
  throw new DataSourceError(
    `The step needs a staging table for ${relation.quoted}, and its role may not create one. Grant it USAGE and CREATE ` +
      `on schema ${quote(owner.home)} or ${quote(relation.schema)}, then run again.`,
  );
}

export async function listStages(sql: Sql, home: string): ReturnType<Staging['list']> {
  const { rows } = await sql.query<Found>(`${STAGES} and relname ~ '^${STAGE_PREFIX}[0-9a-f]{20}$'`);
  return rows.flatMap((found) => {
    const label = parseLabel(found.label);
    if (label?.home !== home) return [];
    const text = `set local lock_timeout = '2s'; ${dropping(`${quote(found.schema)}.${found.name}`)}`;
    return { instanceId: label.instanceId, step: label.step, drop: async () => void (await sql.query(text)) };
  });
}

/** `from` is what follows that word. */
export async function countOf(sql: Sql, from: string, values: unknown[] = []): Promise<number> {
  const text = `select count(*) from ${from}`;
  return Number((await sql.query<[string]>({ text, values, rowMode: 'array', types: AS_TEXT })).rows[0]![0]);
}

/** The weakest lock that keeps out writers, and other steps that would take it. */
export async function lockOutWriters(sql: Sql, { quoted }: Relation): Promise<void> {
  await sql.query(`lock table ${quoted} in share row exclusive mode`);
}

/** Has deferred constraints checked now, where their errors can be explained. */
export const CHECK_NOW = 'set constraints all immediate';
