import { getTableColumns, is } from 'drizzle-orm';
import type { CasingCache } from 'drizzle-orm/casing';
import { getTableConfig, PgTable, type PgColumn } from 'drizzle-orm/pg-core';
import type { StepContext } from '../../jobs/context.js';
import { ConfigurationError, DataSourceError } from '../../jobs/errors.js';
import type { Sql } from '../../jobs/sql.js';
import { didYouMean } from '../../jobs/suggest.js';
import { casingOf, quote } from './statement.js';

interface ColumnFacts {
  /** Without length or domain: a cast to `varchar(5)` cuts text silently, where an assignment refuses it. */
  type: string;
  notNull: boolean;
  /** Leaving it out may give something other than NULL. Exact for a table: COPY refuses to default other columns. */
  hasDefault: boolean;
  /** Generated, or `generated always as identity`. */
  computed: boolean;
  /** Whether COPY treats a value as INSERT does. It overrides an identity, and reads '3' as 3 days in `interval day`. */
  copyable: boolean;
  variableLength: boolean;
  inPrimaryKey: boolean;
}

/** A column as Drizzle and Postgres know it. */
export interface Field extends ColumnFacts {
  column: PgColumn;
  /** Its place in `Relation.fields`. */
  index: number;
  /** Its name in an item. */
  property: string;
  /** Its name in the database. */
  name: string;
  quoted: string;
  /** Quoted, after the table's name. */
  qualified: string;
}

/** A table as Drizzle and Postgres know it. */
export interface Relation {
  name: string;
  /** With its schema, for people. */
  label: string;
  /** With its schema, for SQL. */
  quoted: string;
  fields: Field[];
  /** The primary key that Drizzle declares, or else the database's. Empty if neither has one. */
  key: Field[];
  /** Whether Postgres guarantees that no two rows share `key`. */
  keyIsUnique: boolean;
  /** COPY passes over rules, and is refused by most views and under row-level security. */
  copyable: boolean;
  /** Whether COPY has a marker for "the default", as from Postgres 16. */
  copiesDefaults: boolean;
  casing: CasingCache;
}

interface TableFacts {
  copyable: boolean;
  copiesDefaults: boolean;
  keySize: number;
  names: string[];
  columns: (ColumnFacts | null)[];
}

// The cast to name[] cuts long names as Postgres does in a statement. JSON as text, since users may replace pg's parsers.
const FACTS = `
  select json_build_object(
    'copyable', c.relkind in ('r', 'p') and not c.relhasrules and not row_security_active(c.oid),
    'copiesDefaults', current_setting('server_version_num')::int >= 160000,
    'keySize', coalesce(cardinality(k.conkey), 0),
    'names', array(select attname from pg_attribute where attrelid = c.oid and attnum > 0 and not attisdropped order by attnum),
    'columns', array(
      select (
        select json_build_object(
          'type', (
            with recursive chain as (
              select t.oid, t.typbasetype
              union all select b.oid, b.typbasetype from chain join pg_type b on b.oid = chain.typbasetype)
            select format_type(oid, -1) from chain where typbasetype = 0),
          'notNull', a.attnotnull,
          'hasDefault', a.atthasdef or a.attidentity <> '' or t.typdefault is not null or c.relkind not in ('r', 'p'),
          'computed', a.attidentity = 'a' or a.attgenerated <> '',
          'copyable', a.attidentity <> 'a' and not (a.atttypid = 'interval'::regtype and a.atttypmod <> -1),
          'variableLength', a.attlen < 0,
          'inPrimaryKey', coalesce(a.attnum = any(k.conkey), false))
        from pg_attribute a join pg_type t on t.oid = a.atttypid
        where a.attrelid = c.oid and a.attname = wanted.name and not a.attisdropped)
      from unnest($2::text[]::name[]) with ordinality wanted(name, place) order by place)
  )::text as facts
  from pg_class c left join pg_constraint k on k.conrelid = c.oid and k.contype = 'p'
  where c.oid = to_regclass($1)`;

/** Looks a table up, in one round trip. Throws if it or one of its columns is missing. */
export async function inspect(table: PgTable, context: { sql: Sql; step: StepContext }): Promise<Relation> {
  const { name, schema, primaryKeys } = getTableConfig(table);
  const path = schema === undefined ? [name] : [schema, name];
  const [label, quoted] = [path.join('.'), path.map(quote).join('.')];
  const casing = casingOf(context.step);
  const columns = Object.entries(getTableColumns(table));
  const names = columns.map(([, column]) => casing.getColumnCasing(column));

  const { rows } = await context.sql.query<{ facts: string }>(FACTS, [quoted, names]);
  if (!rows[0]) {
    throw new DataSourceError(`Table ${quoted} does not exist in this database. Create it, then run again.`);
  }
  const facts = JSON.parse(rows[0].facts) as TableFacts;
  const missing = names.filter((_, index) => !facts.columns[index]);
  if (missing.length > 0) {
    const unclaimed = facts.names.filter((candidate) => !names.includes(candidate));
    throw new DataSourceError(
      `Table ${quoted} has no column ${missing.map(quote).join(', ')}.${didYouMean(missing[0]!, unclaimed)} ` +
        'Migrate the database, or correct the Drizzle table or the `casing` setting, then run again.',
    );
  }

  const fields = columns.map(([property, column], index): Field => {
    const own = quote(names[index]!);
    const naming = { property, name: names[index]!, quoted: own, qualified: `${quoted}.${own}` };
    return { ...facts.columns[index]!, ...naming, column, index };
  });
  // A composite key is declared on copies of the columns, so it is matched by name.
  const declared =
    primaryKeys[0]?.columns.map((part) => fields.find(({ column }) => column.name === part.name)!) ??
    fields.filter(({ column }) => column.primary);
  const actual = fields.filter((field) => field.inPrimaryKey);
  const known = facts.keySize > 0 && actual.length === facts.keySize;
  const key = declared.length === 0 && known ? actual : declared;
  const keyIsUnique = known && actual.every((field) => key.includes(field));
  const { copyable, copiesDefaults } = facts;
  return { name, label, quoted, fields, key, keyIsUnique, copyable, copiesDefaults, casing };
}

export function fieldOf(relation: Relation, column: PgColumn): Field {
  return relation.fields.find((field) => field.column === column)!;
}

/** The primary key, for those who cannot work without one. */
export function requireKey(relation: Relation, who: string, otherwise = ''): Field[] {
  if (relation.key.length > 0) return relation.key;
  throw new DataSourceError(
    `${who} needs a primary key, and table ${relation.quoted} has none. ` +
      `Add one, or mark unique columns as the primary key in the Drizzle table${otherwise}.`,
  );
}

/** Refuses, when a job is defined, what is not a table or not one of its columns. */
export function checkDefinition(who: string, table: PgTable, options: Record<string, readonly unknown[]>): void {
  if (!is(table, PgTable)) throw new ConfigurationError(`${who} takes a Drizzle table, as made by pgTable().`);
  const own: unknown[] = Object.values(getTableColumns(table));
  for (const [option, columns] of Object.entries(options)) {
    if (columns.every((column) => own.includes(column))) continue;
    throw new ConfigurationError(`${who}: \`${option}\` takes only columns of table "${getTableConfig(table).name}".`);
  }
}

/** An option that takes one value or several. */
export function listOf<T>(option: T | readonly T[] | undefined): readonly T[] {
  if (option === undefined) return [];
  return Array.isArray(option) ? (option as readonly T[]) : [option as T];
}
