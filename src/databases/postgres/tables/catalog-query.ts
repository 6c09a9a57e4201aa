// What Postgres's catalog says of a table.
import type { Description } from '../../tables/catalog.js';
import type { Definition } from '../connection/setting-names.js';
import type { Sql } from '../connection/sql.js';

/** A column's type behind any domains. For an array, that of its elements. */
export interface ElementType {
  /** As in `pg_type`, such as `int8`. */
  base: string;
  /** Postgres's packed length, precision and scale, or -1. */
  modifier: number;
  isArray?: boolean;
  isText?: boolean;
  labels?: string[] | null;
}

export interface ColumnFacts {
  name: string;
  element: ElementType;
  /** Without length or domain: a cast to `varchar(5)` cuts text silently, where an assignment refuses it. */
  type: string;
  /** With them. */
  declared: string;
  /** The quoted schema of the operators by which ORDER BY sorts it. An extension's need not be on the search path. */
  operators: string;
  /** Only where Postgres has checked every row. */
  notNull: boolean;
  /** Leaving it out may give something other than NULL. Exact for a table: COPY refuses to default other columns. */
  hasDefault: boolean;
  /** As the column or its domain is declared, which is less than `notNull` and `hasDefault` promise. */
  declares: { notNull: boolean; hasDefault: boolean };
  isGenerated: boolean;
  isAlwaysIdentity: boolean;
  sequence: string | null;
  comment: string | null;
  /** Whether COPY treats a value as INSERT does. It overrides an identity, and reads '3' as 3 days in `interval day`. */
  copyable: boolean;
  variableLength: boolean;
  inPrimaryKey: boolean;
}

export interface TableFacts {
  /** False for an index, a sequence or a composite type. */
  hasRows: boolean;
  schema: string;
  copyable: boolean;
  copiesDefaults: boolean;
  /** Whether a rule rewrites an INSERT, which may then return any rows in any order. */
  hasInsertRule: boolean;
  keySize: number;
  /** A primary key binds neither the tables that inherit from its own, nor partitions that its index has yet to reach. */
  keyBindsAll: boolean;
  timeZone: string;
  /** Whether a trigger, of the table or a partition, looks as if it changes settings. */
  triggersSet: boolean;
  /** What decides which rows can be seen: the policies in force or the view's query, and the functions that they call. */
  filters: Definition[];
  hasHeirs: boolean;
  keys: Description['keys'];
  /** How the server's locale reads `money`. */
  money: { scale: number; hasPoint: boolean };
  columns: ColumnFacts[];
  /** The names that were asked about, cut as Postgres cuts them in a statement. */
  wanted: string[];
}

/** `ColumnFacts.operators`, for the type `base.oid`. */
export const OPERATORS = `coalesce((
  select quote_ident(nspname) from pg_opclass class
  join pg_am am on am.oid = class.opcmethod and amname = 'btree'
  join pg_amop on amopfamily = class.opcfamily and amoplefttype = base.oid and amoprighttype = base.oid and amopstrategy = 3
  join pg_operator o on o.oid = amopopr join pg_namespace on pg_namespace.oid = o.oprnamespace
  where class.opcdefault and class.opcintype = base.oid), 'pg_catalog')`;

/** The sequence whose next value is the default of a column or its domain, whoever owns it. */
const DEFAULTS_SEQUENCE = `
  select format('%I.%I', nspname, relname) from (
    select tableoid, oid, pg_get_expr(adbin, adrelid) from pg_attrdef where (adrelid, adnum) = (c.oid, a.attnum)
    union all select t.tableoid, t.oid, t.typdefault where not a.atthasdef) own (class, id, text)
  join pg_depend on (classid, objid, refclassid) = (class, id, 'pg_class'::regclass)
  join pg_class s on s.oid = refobjid and s.relkind = 'S' join pg_namespace n on n.oid = s.relnamespace
  where e.typcategory = 'N' and own.text ~ '^[(]?nextval[(]''([^'']|'''')*''::regclass[)]+(::[a-z]+)?$' limit 1`;

const COLUMN = `
  select json_build_object(
    'name', a.attname,
    'element', json_build_object(
      'base', e.typname, 'modifier', base.modifier, 'isArray', base.is_array, 'isText', e.typcategory = 'S',
      'labels', (select json_agg(enumlabel) from pg_enum where enumtypid = e.oid)),
    'type', format_type(base.oid, -1),
    'declared', format_type(a.atttypid, a.atttypmod),
    'operators', ${OPERATORS},
    'notNull', a.attnotnull and c.relkind <> 'f' and not heirs.exist and not exists (
      select from pg_constraint where conrelid = c.oid and contype = 'n' and not convalidated and a.attnum = any(conkey)),
    'hasDefault', a.atthasdef or a.attidentity <> '' or t.typdefault is not null or c.relkind not in ('r', 'p'),
    'declares', json_build_object(
      'notNull', a.attnotnull or base.not_null, 'hasDefault', a.atthasdef or a.attidentity <> '' or t.typdefault is not null),
    'isGenerated', a.attgenerated <> '',
    'isAlwaysIdentity', a.attidentity = 'a',
    'sequence', coalesce((${DEFAULTS_SEQUENCE}), pg_get_serial_sequence(c.oid::regclass::text, a.attname)),
    'comment', col_description(c.oid, a.attnum),
    'copyable', a.attidentity <> 'a' and not (a.atttypid = 'interval'::regtype and a.atttypmod <> -1),
    'variableLength', a.attlen < 0,
    'inPrimaryKey', coalesce(a.attnum = any(k.conkey), false))
  from pg_attribute a join pg_type t on t.oid = a.atttypid, lateral (
    with recursive chain (id, own, modifier, is_array, not_null, depth) as (
      select a.atttypid, a.atttypid, a.atttypmod, false, false, 0
      union all
      select case when p.typtype = 'd' then p.typbasetype else p.typelem end,
        case when p.typtype = 'd' and not is_array then p.typbasetype else own end,
        case when modifier = -1 then p.typtypmod else modifier end,
        is_array or p.typtype <> 'd', not_null or (p.typnotnull and not is_array), depth + 1
      from chain join pg_type p on p.oid = id
      where p.typtype = 'd' or (p.typcategory = 'A' and p.typelem <> 0))
    select *, own as oid from chain order by depth desc limit 1) base
  join pg_type e on e.oid = base.id
  where a.attrelid = c.oid and a.attnum > 0 and not a.attisdropped order by a.attnum`;

const FILTERS = `
  with own (class, id, text) as (
    select tableoid, oid, pg_get_expr(polqual, polrelid) from pg_policy
    where polrelid = c.oid and polcmd in ('r', '*') and polqual is not null and row_security_active(c.oid)
    union all select tableoid, oid, pg_get_viewdef(c.oid) from pg_rewrite where ev_class = c.oid and c.relkind = 'v' and ev_type = '1')
  select json_build_object('text', text, 'isFunction', false) from own
  union all select json_build_object('text', prosrc, 'isFunction', true)
  from own join pg_depend on (classid, objid) = (class, id) and refclassid = 'pg_proc'::regclass join pg_proc p on p.oid = refobjid`;

const KEYS = `
  select json_build_object('isPrimary', i.indisprimary, 'columns', array(
    select a.attname from unnest(i.indkey) with ordinality part(number, place)
    join pg_attribute a on a.attrelid = c.oid and a.attnum = part.number
    where part.place <= i.indnkeyatts order by part.place))
  from pg_index i
  where i.indrelid = c.oid and i.indisunique and i.indisvalid and i.indpred is null and i.indexprs is null
  order by i.indisprimary desc, i.indexrelid`;

// JSON as text, since users may replace pg's parsers.
const FACTS = `
  select json_build_object(
    'hasRows', c.relkind in ('r', 'p', 'v', 'm', 'f'),
    'schema', (select nspname from pg_namespace where oid = c.relnamespace),
    'copyable', c.relkind in ('r', 'p') and not c.relhasrules and not row_security_active(c.oid),
    'copiesDefaults', current_setting('server_version_num')::int >= 160000,
    'hasInsertRule', exists (select from pg_rewrite where ev_class = c.oid and ev_type = '3'),
    'keySize', coalesce(cardinality(k.conkey), 0),
    'keyBindsAll', not heirs.exist and coalesce((select indisvalid from pg_index where indexrelid = k.conindid), false),
    'timeZone', current_setting('timezone'),
    'triggersSet', exists (
      select from pg_trigger join pg_proc p on p.oid = tgfoid
      where (tgrelid = c.oid or tgrelid in (select relid from pg_partition_tree(c.oid)))
        and not tgisinternal and prosrc ~* 'set_config|(^|;|begin|then|else|loop)[[:space:]]*(re)?set[[:space:]]'),
    'filters', array(${FILTERS}),
    'hasHeirs', c.relhassubclass and c.relkind = 'r',
    'keys', array(${KEYS}),
    'money', json_build_object('scale', scale(1::money::numeric), 'hasPoint', 0.5::money::text !~ '0,5'),
    'columns', array(${COLUMN}),
    'wanted', $2::text[]::name[]
  )::text as facts
  from pg_class c left join pg_constraint k on k.conrelid = c.oid and k.contype = 'p',
    lateral (select c.relhassubclass and c.relkind <> 'p' as exist) heirs
  where c.oid = to_regclass($1)`;

/** In one round trip. Undefined if there is no such table. */
export async function factsOf(sql: Sql, quoted: string, names: string[] = []): Promise<TableFacts | undefined> {
  const { rows } = await sql.query<{ facts: string }>(FACTS, [quoted, names]);
  return rows[0] && (JSON.parse(rows[0].facts) as TableFacts);
}
