import { is } from 'drizzle-orm';
import { SQLiteTable } from 'drizzle-orm/sqlite-core';
import { DataSourceError } from '../../../jobs/errors.js';
import type { Sql, SqlContext } from '../../generic/link.js';
import type { Dialect } from '../../generic/tables/dialect.js';
import type { SqliteLink } from '../connection/link.js';
import { fromRaw, withoutQuotes } from '../raw.js';
import { SPEECH } from '../speech.js';
import { CATALOG } from './catalog.js';
import { factsOf } from './facts.js';
import { fitting } from './fitting.js';
import { strictly } from './insert-sql.js';
import { RowLoader } from './row-loader.js';
import { STAGES } from './stages.js';

export const DIALECT: Dialect = {
  ...SPEECH,
  title: 'SQLite',
  maker: 'sqliteTable',
  isOwn: (table) => is(table, SQLiteTable),
  factsOf,
  assertWritable(_, { facts, quoted }) {
    if (!facts.isView || facts.triggers.length > 0) return Promise.resolve();
    return Promise.reject(
      new DataSourceError(`${quoted} is a view, which SQLite cannot write to. Name the table behind it.`),
    );
  },
  fitting,
  sendsDefaults: true,
  fromRaw: (_, text) => fromRaw(text),
  reading: ({ qualified }, asText) => ({ select: qualified, read: asText ? withoutQuotes : fromRaw }),
  async describeQuery(sql: Sql<SqliteLink>, { text }) {
    const names = await sql.use((link) => link.reading('columnsOf', text));
    return names.map((name) => ({ name, type: 'any', isNumeric: false, read: fromRaw }));
  },
  guessRows: () => Promise.resolve(undefined),
  forUpdate: '',
  strictly,
  differs: (first, second) => `${first} is not ${second} collate binary`,
  loader: (relation, options, context: SqlContext<SqliteLink>) => new RowLoader(relation, options, context),
  stages: STAGES,
  catalog: CATALOG,
};
