import { customType, primaryKey, sqliteTable } from 'drizzle-orm/sqlite-core';
import { change, type Sql, type SqlContext } from '../../generic/link.js';
import { MADE_FOR, textColumns } from '../../generic/tables/catalog.js';
import type { Dialect } from '../../generic/tables/dialect.js';
import { quote } from '../speech.js';
import { newColumn } from './column-types.js';
import { remark } from './definition.js';
import { ask, MAIN } from './facts.js';

export const CATALOG: Dialect['catalog'] = {
  labelOf: ({ schema, name }) => (schema === MAIN ? name : `${schema}.${name}`),
  currentSchema: () => Promise.resolve(MAIN),
  async tablesIn(sql: Sql, schema) {
    if (schema !== MAIN) return undefined;
    return (
      await ask(sql, `select name from sqlite_schema where type = 'table' and instr(name, 'sqlite_') <> 1`)
    ).flat();
  },
  maxColumns: 2000,
  newColumn,
  /** In the chunk's transaction, so a dry run, or a run that commits nothing, leaves no table. */
  async create({ sql }: SqlContext, table, key) {
    const parts = table.columns.map((column) => {
      const { name, declared, header } = column;
      return `${quote(name)} ${declared}${key.includes(column) ? ' not null' : ''}${header ? ` ${remark(MADE_FOR + header)}` : ''}`;
    });
    if (key.length > 0) parts.push(`primary key (${key.map(({ name }) => quote(name)).join(', ')})`);
    await change(sql, `create table if not exists ${quote(table.name)} (${parts.join(', ')})`);
    return table;
  },
  table: ({ name }, columns, [first, ...rest]) =>
    sqliteTable(
      name,
      textColumns(columns, (type, own) => customType<{ data: string }>(type)(own)),
      (own) => (first ? [primaryKey({ columns: [own[first]!, ...rest.map((property) => own[property]!)] })] : []),
    ),
};
