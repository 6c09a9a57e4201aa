import { sql } from 'drizzle-orm';
import { customType, PgSchema, type PgTable, primaryKey } from 'drizzle-orm/pg-core';
import { quote } from '../databases/postgres/tables/statement.js';
import { ConfigurationError } from '../jobs/errors.js';
import { didYouMean } from '../jobs/suggest.js';
import type { StoreDb as Database } from '../databases/store-kit.js';

export type TableName = { schema: string; name: string };

/** A column's type, behind any domains. For an array, that of its elements. */
export interface ColumnType {
  /** As in `pg_type`, such as `int8`. */
  base: string;
  /** Postgres's packed length, precision and scale, or -1. */
  modifier: number;
  isArray?: boolean;
  isText?: boolean;
  /** The values of an enum. */
  labels?: string[] | null;
}

export interface Column extends ColumnType {
  name: string;
  /** As in SQL. */
  declared: string;
  notNull?: boolean;
  hasDefault?: boolean;
  isGenerated?: boolean;
  isAlwaysIdentity?: boolean;
  sequence?: string | null;
}

export interface Table extends TableName {
  columns: Column[];
  /** Sets of columns that no two rows share, the primary key first. */
  keys: { columns: string[]; isPrimary: boolean }[];
  /** Rows of tables that inherit from it are not bound by its keys. */
  hasHeirs?: boolean;
  /** How the server's locale reads `money`. */
  money?: { scale: number; hasPoint: boolean };
}

const MAX_NAME_BYTES = 63;
const PART = '(?:"((?:[^"]|"")+)"|([^".]+))';
const NAME = new RegExp(`^(?:${PART}\\.)?${PART}$`);

export const sqlName = ({ schema, name }: TableName): string => `${quote(schema)}.${quote(name)}`;
export const labelOf = ({ schema, name }: TableName): string => (schema === 'public' ? name : `${schema}.${name}`);

/** What `--table` means: a table of just that name, or else what the name means in SQL, which need not exist. */
export async function resolveTable(db: Database, typed: string): Promise<TableName> {
  const [, quotedSchema, bareSchema, quotedName, bareName] = NAME.exec(typed) ?? [];
  const spelled = (fold: (text: string) => string): (string | undefined)[] => [
    quotedSchema?.replaceAll('""', '"') ?? (bareSchema && fold(bareSchema)),
    quotedName?.replaceAll('""', '"') ?? (bareName && fold(bareName)),
  ];
  const [exact, folded] = [spelled((text) => text), spelled((text) => text.toLowerCase())];
  const [schema, name] = folded;
  if (!name || folded.some((part) => Buffer.byteLength(part ?? '') > MAX_NAME_BYTES)) {
    throw new ConfigurationError(`--table is "${typed}". Write name or schema.name, each of up to 63 bytes.`);
  }
  const path = (parts: typeof exact): string => parts.flatMap((part) => (part ? quote(part) : [])).join('.');
  const { rows } = await db.execute<TableName>(sql`
    select coalesce(n.nspname, ${schema ?? null}, current_schema(), 'public') as schema, coalesce(c.relname, ${name}) as name
    from (select coalesce(to_regclass(${path(exact)}), to_regclass(${path(folded)})) as id) wanted
    left join pg_class c on c.oid = wanted.id left join pg_namespace n on n.oid = c.relnamespace`);
  return rows[0]!;
}

/** Undefined if there is no such table or view. */
export async function describeTable(db: Database, table: TableName): Promise<Table | undefined> {
  const { rows } = await db.execute<{ facts: string }>(sql`
    select json_build_object(
      'hasHeirs', c.relhassubclass and c.relkind = 'r',
      'money', json_build_object('scale', scale(1::money::numeric), 'hasPoint', 0.5::money::text !~ '0,5'),
      'keys', array(
        select json_build_object('isPrimary', i.indisprimary, 'columns', array(
          select a.attname from unnest(i.indkey) with ordinality k(number, place)
          join pg_attribute a on a.attrelid = c.oid and a.attnum = k.number
          where k.place <= i.indnkeyatts order by k.place))
        from pg_index i
        where i.indrelid = c.oid and i.indisunique and i.indisvalid and i.indpred is null and i.indexprs is null
        order by i.indisprimary desc, i.indexrelid),
      'columns', array(
        select json_build_object(
          'name', a.attname, 'declared', format_type(a.atttypid, a.atttypmod),
          'base', t.typname, 'modifier', type.modifier, 'isArray', type.is_array, 'isText', t.typcategory = 'S',
          'labels', (select json_agg(enumlabel) from pg_enum where enumtypid = t.oid),
          'notNull', a.attnotnull or type.not_null,
          'hasDefault', a.atthasdef or a.attidentity <> '' or own.typdefault is not null,
          'isGenerated', a.attgenerated <> '', 'isAlwaysIdentity', a.attidentity = 'a',
          'sequence', pg_get_serial_sequence(c.oid::regclass::text, a.attname))
        from pg_attribute a join pg_type own on own.oid = a.atttypid,
        lateral (
          with recursive chain (id, modifier, is_array, not_null, depth) as (
            select a.atttypid, a.atttypmod, false, false, 0
            union all
            select case when p.typtype = 'd' then p.typbasetype else p.typelem end,
              case when modifier = -1 then p.typtypmod else modifier end,
              is_array or p.typtype <> 'd', not_null or (p.typnotnull and not is_array), depth + 1
            from chain join pg_type p on p.oid = id
            where p.typtype = 'd' or (p.typcategory = 'A' and p.typelem <> 0))
          select * from chain order by depth desc limit 1) type
        join pg_type t on t.oid = type.id
        where a.attrelid = c.oid and a.attnum > 0 and not a.attisdropped order by a.attnum)
    )::text as facts
    from pg_class c where c.oid = to_regclass(${sqlName(table)}) and c.relkind in ('r', 'p', 'v', 'm', 'f')`);
  return rows[0] && { ...table, ...(JSON.parse(rows[0].facts) as Omit<Table, keyof TableName>) };
}

export async function missingTable(db: Database, table: TableName, advice: string): Promise<ConfigurationError> {
  const { rows } = await db.execute<{ name: string }>(
    sql`select tablename as name from pg_tables where schemaname = ${table.schema}`,
  );
  const names = rows.map(({ name }) => name);
  const suggestion = names.length > 0 && names.length < 1000 ? didYouMean(table.name, names) : '';
  return new ConfigurationError(`There is no table "${labelOf(table)}".${suggestion} ${advice}`);
}

/** What a column is called in an item. Its own name could be any text, `__proto__` included. */
export const propertyOf = (index: number): string => `c${index}`;

/** A Drizzle table whose values are all text as Postgres reads and writes it, so that none passes through a float. */
export function drizzleTable(table: Table, key: readonly string[] = []): PgTable {
  const columns = table.columns.map(({ name, declared }, index) => {
    const column = customType<{ data: string }>({ dataType: () => declared })(name);
    return [propertyOf(index), column] as const;
  });
  const [first, ...rest] = key.map((name) => propertyOf(table.columns.findIndex((column) => column.name === name)));
  return new PgSchema(table.schema).table(table.name, Object.fromEntries(columns), (own) =>
    first ? [primaryKey({ columns: [own[first]!, ...rest.map((property) => own[property]!)] })] : [],
  );
}
