import { customType, MySqlSchema, primaryKey } from 'drizzle-orm/mysql-core';
import { rowsOf, type Sql, type SqlContext } from '../../generic/link.js';
import { MADE_FOR, textColumns } from '../../generic/tables/catalog.js';
import type { Dialect } from '../../generic/tables/dialect.js';
import type { Column, Description } from '../../tables/catalog.js';
import { newLabel, STAGE_PREFIX } from '../../tables/stage-label.js';
import type { MysqlLink } from '../connection/link.js';
import { literal, quote } from '../speech.js';
import { TABLE_OPTIONS } from '../store/ddl.js';
import { newColumn, TAGS } from './column-types.js';
import { commentOf, pathOf, runApart } from './stages.js';

/** What an index holds, less room for some numbers. */
const KEY_CHARACTERS = 700;

const currentSchema = async (sql: Sql): Promise<string> => (await rowsOf(sql, 'select database()'))[0]![0]!;

/** Commits at once. A dry run gets a table that passes for a stage, and so is dropped when it ends. */
async function create(
  context: SqlContext<MysqlLink>,
  table: Description,
  key: readonly Column[],
): Promise<Description> {
  const { sql, dryRun, owner } = context;
  const made = dryRun
    ? { ...table, schema: await currentSchema(sql), name: `${STAGE_PREFIX}${owner.instanceId.replaceAll('-', '')}` }
    : table;
  const isMariaDb = await sql.use((link) => Promise.resolve(link.wire.greeting.isMariaDb));
  // Any other would take "a" and "A", or "a" and "a ", for one key.
  const exact = `collate ${isMariaDb ? 'utf8mb4_nopad_bin' : 'utf8mb4_0900_bin'}`;
  const texts = key.filter(({ declared }) => declared === 'longtext');
  const parts = table.columns.map((column) => {
    const { name, declared, kind, header } = column;
    const type = texts.includes(column) ? `varchar(${Math.floor(KEY_CHARACTERS / texts.length)}) ${exact}` : declared;
    const comment = [TAGS[kind], header && MADE_FOR + header].filter(Boolean).join(' ');
    return `${quote(name)} ${type}${comment && ` comment ${literal(comment.slice(0, 1000).replace(/\p{Surrogate}|[^\0-\uffff]/gu, '?'))}`}`;
  });
  if (key.length > 0) parts.push(`primary key (${key.map(({ name }) => quote(name)).join()})`);
  const label = dryRun ? commentOf(newLabel(table.label, '', context)) : '';
  await runApart(sql, `create table if not exists ${pathOf(made)} (${parts.join()}) ${TABLE_OPTIONS} ${label}`);
  return made;
}

export const CATALOG: Dialect['catalog'] = {
  labelOf: ({ schema, name }) => `${schema}.${name}`,
  currentSchema,
  async tablesIn(sql: Sql, schema) {
    const is = (column: string): string => `${column} = ${literal(schema)}`;
    if ((await rowsOf(sql, `select 1 from information_schema.schemata where ${is('schema_name')}`)).length === 0)
      return undefined;
    const rows = await rowsOf(
      sql,
      `select table_name from information_schema.tables where ${is('table_schema')} and engine is not null`,
    );
    return rows.map(([name]) => name!);
  },
  maxColumns: 1017,
  newColumn,
  create,
  table: ({ schema, name }, columns, [first, ...rest]) =>
    new MySqlSchema(schema).table(
      name,
      textColumns(columns, (type, own) => customType<{ data: string }>(type)(own)),
      (own) => (first ? [primaryKey({ columns: [own[first]!, ...rest.map((property) => own[property]!)] })] : []),
    ),
};
