import { sql } from 'drizzle-orm';
import { customType, PgSchema, type PgTable, primaryKey } from 'drizzle-orm/pg-core';
import type { StepContext } from '../../../jobs/context.js';
import { ConfigurationError } from '../../../jobs/errors.js';
import type { WriteContext } from '../../../jobs/writer.js';
import { type Catalog, type Column, type Description, propertyOf, type TableName } from '../../tables/catalog.js';
import type { Sql } from '../connection/sql.js';
import { factsOf } from './catalog-query.js';
import { MAX_NAME_BYTES, newColumn, valuesOf } from './column-types.js';
import { quote } from './statement.js';

const PART = '(?:"((?:[^"]|"")+)"|([^".]+))';
const NAME = new RegExp(`^(?:${PART}\\.)?${PART}$`);

const sqlName = ({ schema, name }: TableName): string => `${quote(schema)}.${quote(name)}`;
const labelOf = ({ schema, name }: TableName): string => (schema === 'public' ? name : `${schema}.${name}`);

/** Stored: begins the comment of a column that remembers its header. */
const MADE_FOR = 'Imported from the column: ';

async function resolve(connection: Sql, typed: string): Promise<TableName> {
  const [, quotedSchema, bareSchema, quotedName, bareName] = NAME.exec(typed) ?? [];
  const spelled = (fold: (text: string) => string): (string | undefined)[] => [
    quotedSchema?.replaceAll('""', '"') ?? (bareSchema && fold(bareSchema)),
    quotedName?.replaceAll('""', '"') ?? (bareName && fold(bareName)),
  ];
  const [exact, folded] = [spelled((text) => text), spelled((text) => text.toLowerCase())];
  const [schema, name] = folded;
  if (!name || folded.some((part) => Buffer.byteLength(part ?? '') > MAX_NAME_BYTES)) {
    throw new ConfigurationError(`\`table\` is "${typed}". Write name or schema.name, each of up to 63 bytes.`);
  }
  const path = (parts: typeof exact): string => parts.flatMap((part) => (part ? quote(part) : [])).join('.');
  const { rows } = await connection.query<TableName>(
    `select coalesce(n.nspname, $1, current_schema(), 'public') as schema, coalesce(c.relname, $2) as name
    from (select coalesce(to_regclass($3), to_regclass($4)) as id) wanted
    left join pg_class c on c.oid = wanted.id left join pg_namespace n on n.oid = c.relnamespace`,
    [schema ?? null, name, path(exact), path(folded)],
  );
  return rows[0]!;
}

async function describe(connection: Sql, table: TableName): Promise<Description | undefined> {
  const facts = await factsOf(connection, sqlName(table));
  if (!facts?.hasRows) return undefined;
  const columns = facts.columns.map(
    ({ name, declared, declares, element, isGenerated, isAlwaysIdentity, sequence, comment }) => {
      const header = comment?.startsWith(MADE_FOR) ? comment.slice(MADE_FOR.length) : undefined;
      const values = valuesOf(element, declared, facts.money);
      return { name, declared, ...declares, isGenerated, isAlwaysIdentity, sequence, header, ...values };
    },
  );
  const { schema, name } = table;
  return { schema, name, label: labelOf(table), columns, keys: facts.keys, hasHeirs: facts.hasHeirs };
}

async function tablesIn(connection: Sql, schema: string): Promise<string[] | undefined> {
  const { rows } = await connection.query<{ name: string | null }>(
    'select tablename as name from pg_namespace left join pg_tables on schemaname = nspname where nspname = $1',
    [schema],
  );
  return rows.length === 0 ? undefined : rows.flatMap(({ name }) => name ?? []);
}

/** In the chunk's transaction, so a dry run, or a run that commits nothing, leaves no table. */
async function create(
  { step: { db } }: WriteContext,
  table: Description,
  key: readonly Column[],
): Promise<Description> {
  const parts = table.columns.map(({ name, declared }) => `${quote(name)} ${declared}`);
  if (key.length > 0) parts.push(`primary key (${key.map(({ name }) => quote(name)).join()})`);
  await db.execute(sql.raw(`create table if not exists ${sqlName(table)} (${parts.join()})`));
  for (const { name, header } of table.columns) {
    if (!header) continue;
    const text = `E'${(MADE_FOR + header).replace(/['\\]/g, '$&$&')}'`;
    await db.execute(sql.raw(`comment on column ${sqlName(table)}.${quote(name)} is ${text}`));
  }
  return table;
}

async function advanceSequence(
  { db, log }: StepContext,
  table: Description,
  { name, sequence }: Column,
): Promise<void> {
  const { rows } = await db.execute<{ allowed: boolean }>(
    sql`select has_sequence_privilege(${sequence}, 'update') and has_sequence_privilege(${sequence}, 'select, usage') as allowed`,
  );
  if (!rows[0]!.allowed) {
    return log.warn(
      `This role may not move the sequence ${sequence} past the imported ids. Have its owner call setval.`,
    );
  }
  await db.execute(sql`
    select setval(seqrelid, top) from pg_sequence,
      (select max(${sql.raw(quote(name))})::bigint as top from ${sql.raw(sqlName(table))}) imported
    where seqrelid = ${sequence}::regclass and seqincrement > 0 and top <= seqmax
      and top >= coalesce(pg_sequence_last_value(seqrelid), seqstart)`);
}

function textTable(table: Description, key: readonly string[] = []): PgTable {
  const columns = table.columns.map(({ name, declared }, index) => {
    const column = customType<{ data: string }>({ dataType: () => declared })(name);
    return [propertyOf(index), column] as const;
  });
  const [first, ...rest] = key.map((name) => propertyOf(table.columns.findIndex((column) => column.name === name)));
  return new PgSchema(table.schema).table(table.name, Object.fromEntries(columns), (own) =>
    first ? [primaryKey({ columns: [own[first]!, ...rest.map((property) => own[property]!)] })] : [],
  );
}

export const catalog: Catalog = {
  resolve,
  labelOf,
  describe,
  tablesIn,
  maxColumns: 1600,
  newColumn,
  create,
  advanceSequence,
  textTable,
};
