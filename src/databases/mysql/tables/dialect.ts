import { is } from 'drizzle-orm';
import { MySqlTable } from 'drizzle-orm/mysql-core';
import type { SqlContext } from '../../generic/link.js';
import type { Dialect } from '../../generic/tables/dialect.js';
import { assertTransactional } from '../connection/engines.js';
import type { MysqlLink } from '../connection/link.js';
import { SPEECH } from '../speech.js';
import { loaderFor } from './bulk-loader.js';
import { CATALOG } from './catalog.js';
import { factsOf, guessRows } from './facts.js';
import { fitting } from './fitting.js';
import { describeQuery, fromRaw, reading } from './reading.js';
import { STAGES } from './stages.js';

export const DIALECT: Dialect = {
  ...SPEECH,
  title: 'MySQL',
  maker: 'mysqlTable',
  isOwn: (table) => is(table, MySqlTable),
  factsOf,
  async assertWritable(sql, { facts }) {
    if (facts.make !== 'InnoDB' || facts.triggers.length > 0)
      await sql.use((link) => assertTransactional(link, [[facts.schema, facts.name]]));
  },
  fitting,
  sendsDefaults: false,
  fromRaw,
  reading,
  describeQuery,
  guessRows,
  forUpdate: 'for update',
  differs(first, second, { collation, type }) {
    const exact = (value: string): string =>
      collation
        ? `cast(convert(${value} using utf8mb4) as binary)`
        : type === 'json'
          ? `cast(${value} as json)`
          : value;
    return `not (${exact(first)} <=> ${exact(second)})`;
  },
  loader: (relation, options, context: SqlContext<MysqlLink>) => loaderFor(relation, options, context),
  stages: STAGES,
  catalog: CATALOG,
};
