import { rowsOf, type Sql } from '../../generic/link.js';
import { MADE_FOR } from '../../generic/tables/catalog.js';
import type { ColumnFacts, TableFacts, Tie } from '../../generic/tables/dialect.js';
import { tiesFrom } from '../../generic/tables/ties.js';
import type { ColumnKind, TableName } from '../../tables/catalog.js';
import type { MysqlLink } from '../connection/link.js';
import { literal } from '../speech.js';
import { TAGS, valuesOf } from './column-types.js';

const isTable = (schema: string | undefined, name: string, prefix = 'table', suffix = 'name'): string =>
  `${prefix}_schema = ${schema === undefined ? 'database()' : literal(schema)} and ${prefix}_${suffix} = ${literal(name)}`;

const ask = (sql: Sql, text: string): Promise<string[][]> => rowsOf(sql, text) as Promise<string[][]>;

function columnOf(
  [name, declared, nullable, fallback, extra, collation, comment]: string[],
  checks: string[],
): ColumnFacts {
  const tagged = Object.entries(TAGS).find(
    ([, text]) => comment === text || comment!.startsWith(`${text} ${MADE_FOR}`),
  );
  const tag = checks.includes(`json_valid(\`${name}\`)`) ? 'json' : (tagged?.[0] as ColumnKind | undefined);
  const remark = comment!.slice(tagged ? tagged[1].length + 1 : 0);
  const isNumbered = extra!.includes('auto_increment');
  return {
    name: name!,
    declared: declared!,
    ...valuesOf(declared!, tag, collation),
    notNull: nullable === 'NO',
    // MariaDB spells out the NULL that a nullable column has anyway.
    hasDefault: isNumbered || (fallback !== null && !(fallback === 'NULL' && nullable === 'YES')),
    isGenerated: /(virtual|stored) generated|persistent/i.test(extra!),
    isNumbered,
    collation,
    header: remark.startsWith(MADE_FOR) ? remark.slice(MADE_FOR.length) : undefined,
  };
}

export async function factsOf(
  sql: Sql<MysqlLink>,
  given: string | undefined,
  wanted: string,
): Promise<TableFacts | undefined> {
  const where = isTable(given, wanted);
  const [[schema, name, engine] = []] = await ask(
    sql,
    `select table_schema, table_name, engine from information_schema.tables where ${where}`,
  );
  if (schema === undefined || name === undefined) return undefined;
  const columns = await ask(
    sql,
    `select column_name, column_type, is_nullable, column_default, extra, collation_name, column_comment
    from information_schema.columns where ${where} order by ordinal_position`,
  );
  const parts = await ask(
    sql,
    `select index_name, column_name from information_schema.statistics where ${where} and non_unique = 0
    order by index_name = 'PRIMARY' desc, index_name, seq_in_index`,
  );
  const triggers = await ask(
    sql,
    `select action_statement from information_schema.triggers where ${isTable(schema, name, 'event_object', 'table')}`,
  );
  const isMariaDb = await sql.use((link) => Promise.resolve(link.wire.greeting.isMariaDb));
  const checks =
    !isMariaDb || !columns.some(([, declared]) => declared === 'longtext')
      ? []
      : await ask(
          sql,
          `select check_clause from information_schema.check_constraints where constraint_schema = ${literal(schema)} and table_name = ${literal(name)}`,
        );

  const keys = [...new Set(parts.map(([index]) => index))]
    .map((index) => ({
      columns: parts.filter(([own]) => own === index).map(([, column]) => column!),
      isPrimary: index === 'PRIMARY',
    }))
    // An index on an expression names no column.
    .filter((key) => key.columns.every((column) => column !== null));
  return {
    schema,
    name,
    isView: !engine,
    columns: columns.map((row) => columnOf(row, checks.flat())),
    keys,
    keyIsSound: true,
    triggers: triggers.flat(),
    make: engine ?? '',
  };
}

export async function tiesOf(sql: Sql, { schema, name }: TableName): Promise<Tie[]> {
  const rows = await ask(
    sql,
    `select table_schema, table_name, referenced_table_schema, referenced_table_name, constraint_name,
      column_name, referenced_column_name
    from information_schema.key_column_usage
    where referenced_table_name is not null and (${isTable(schema, name)} or ${isTable(schema, name, 'referenced_table')})
    order by ordinal_position`,
  );
  return tiesFrom(
    rows.map(([fromSchema = '', from = '', toSchema = '', to = '', constraint, column = '', referred = '']) => ({
      id: JSON.stringify([fromSchema, from, toSchema, to, constraint]),
      from: { schema: fromSchema, name: from },
      to: { schema: toSchema, name: to },
      column,
      referred,
    })),
  );
}

/** Counting is worth it up to so many rows. */
const CHEAP = 200_000;

export async function guessRows(sql: Sql, { schema, name }: TableName): Promise<number | undefined> {
  const [[rows] = []] = await ask(
    sql,
    `select table_rows from information_schema.tables where ${isTable(schema, name)}`,
  );
  return Number(rows) > CHEAP ? Number(rows) : undefined;
}
