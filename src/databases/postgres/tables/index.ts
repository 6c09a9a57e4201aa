import type { InsertOptions, ScanOptions, TableDriver } from '../../tables/contract.js';
import type { Sql, SqlContext } from '../connection/sql.js';
import { catalog } from './catalog.js';
import { InsertSession } from './insert-session.js';
import { describeQuery } from './query.js';
import { type Field, inspect, type Relation } from './relation.js';
import { PostgresScan } from './scan.js';
import { staging } from './staging/index.js';
import { updateSession } from './update-session.js';

export const postgresTables: TableDriver = {
  inspect,
  scan: (relation: Relation, options: ScanOptions<Field>, sql: Sql) => new PostgresScan(relation, options, sql),
  query: describeQuery,
  openWriter: (relation: Relation, options: InsertOptions<Field>, context: SqlContext) =>
    new InsertSession(relation, options, context),
  openUpdater: updateSession,
  catalog,
  staging,
};
