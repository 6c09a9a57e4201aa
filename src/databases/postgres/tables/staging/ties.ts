// What decides whether a table takes a row, and what else depends on its rows, beyond what LIKE copies.
import type { Sql } from '../../connection/sql.js';

export interface Ties {
  isTable: boolean;
  /** Whether a trigger sees rows before the constraints do. */
  mendsRows: boolean;
  /** Whether triggers, partitions or policies may refuse a row, and trying it beside the old rows can tell. */
  needsTrial: boolean;
  /** The foreign keys to other tables, where the role sees all their rows. Names are quoted, but for `name`. */
  outgoing: { name: string; table: string; columns: string[]; same: string }[];
  selfReferences: boolean;
  /** The columns that another table refers to: the primary key, if any does. */
  referenced: string[] | null;
  /** The columns that a sequence numbers. */
  numbered: string[];
}

const OUTGOING = `
  select json_build_object(
    'name', conname,
    'table', case when other.relkind = 'r' then 'only ' else '' end || format('%I.%I', n.nspname, other.relname),
    'columns', json_agg(quote_ident(own.attname) order by place),
    'same', string_agg(format('theirs.%I operator(%s.%s) given.%I', theirs.attname, oprnamespace::regnamespace, oprname, own.attname), ' and '))
  from pg_constraint k join pg_class other on other.oid = confrelid join pg_namespace n on n.oid = other.relnamespace,
    unnest(conkey, confkey, conpfeqop) with ordinality part (own_number, their_number, equals, place),
    pg_attribute own, pg_attribute theirs, pg_operator o
  where conrelid = c.oid and contype = 'f' and conparentid = 0 and confrelid <> c.oid
    and has_schema_privilege(n.oid, 'usage') and has_table_privilege(confrelid, 'select') and not row_security_active(confrelid)
    and (own.attrelid, own.attnum) = (conrelid, own_number) and (theirs.attrelid, theirs.attnum) = (confrelid, their_number)
    and o.oid = equals
  group by k.oid, conname, n.nspname, other.relname, other.relkind`;

const REFERENCED = `
  select array(select attname from pg_attribute where attrelid = confrelid and attnum = any(confkey) order by attnum)
  from pg_constraint k join pg_index on indexrelid = conindid
  where contype = 'f' and confrelid = any(family.members) and conrelid <> all(family.members)
  order by indisprimary desc, k.oid limit 1`;

// In tgtype, 2 is BEFORE and 4 is INSERT.
const TIES = `
  select json_build_object(
    'isTable', c.relkind in ('r', 'p'),
    'mendsRows', triggers.before,
    'needsTrial', (triggers.exist or c.relkind = 'p' or c.relispartition or row_security_active(c.oid)) and not c.relhasrules
      and not exists (select from pg_constraint where conrelid = any(family.members) and contype in ('p', 'u', 'x') and condeferrable),
    'outgoing', array(${OUTGOING}),
    'selfReferences', exists (select from pg_constraint where conrelid = c.oid and confrelid = c.oid),
    'referenced', (${REFERENCED}),
    'numbered', array(
      select attname from pg_attribute left join pg_attrdef on (adrelid, adnum) = (attrelid, attnum)
      where attrelid = c.oid and (attidentity <> '' or pg_get_expr(adbin, adrelid) ~ '^nextval[(][^()]*[)]$'))
  )::text as ties
  from pg_class c,
    lateral (select c.oid || array(select relid::oid from pg_partition_tree(c.oid)) as members) family,
    lateral (
      select count(*) > 0 as exist, coalesce(bool_or(tgtype & 2 > 0), false) as before from pg_trigger
      where tgrelid = any(family.members) and not tgisinternal and tgenabled <> 'D' and tgtype & 4 > 0) triggers
  where c.oid = $1::regclass`;

export async function tiesOf(sql: Sql, quoted: string): Promise<Ties> {
  return JSON.parse((await sql.query<{ ties: string }>(TIES, [quoted])).rows[0]!.ties) as Ties;
}
