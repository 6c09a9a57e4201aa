import type { Catalog, TableName } from '../databases/tables/catalog.js';
import type { Backend } from '../client/backend.js';
import type { Connection } from '../jobs/connection.js';
import { ConfigurationError } from '../jobs/errors.js';
import { didYouMean } from '../jobs/suggest.js';

/** The user's tables, seen from outside any step. */
export interface Tables {
  catalog: Catalog;
  sql: Connection;
}

export async function tablesOf(backend: Backend): Promise<Tables> {
  const { driver, statements } = (await backend.store()).business;
  return { catalog: driver.tables.catalog, sql: statements };
}

export async function missingTable(
  { catalog, sql }: Tables,
  table: TableName,
  advice: string,
): Promise<ConfigurationError> {
  const names = (await catalog.tablesIn(sql, table.schema)) ?? [];
  const suggestion = names.length > 0 && names.length < 1000 ? didYouMean(table.name, names) : '';
  return new ConfigurationError(`There is no table "${catalog.labelOf(table)}".${suggestion} ${advice}`);
}
