import { lazyDriver } from '../generic/lazy.js';
import { migrationsBy } from '../generic/store/migrations.js';
import { errorIn, isDisconnection } from './connection/errors.js';
import { describeUrl, isMysql, mysqlUnusable, siteOf } from './connection/url.js';
import { DDL } from './store/ddl.js';

/** `db.execute` gives rows or a header, and then the columns. */
function isResult(value: unknown): boolean {
  if (!Array.isArray(value) || value.length === 0) return false;
  const [first, columns] = value as [object | undefined, unknown];
  const isHeader = first?.constructor?.name === 'ResultSetHeader';
  const hasColumns = Array.isArray(columns) && [columns].flat(2).some((column) => 'columnType' in Object(column));
  return (value.length === 2 && (isHeader || hasColumns)) || value.every(isResult);
}

export const mysql = lazyDriver(
  {
    dialect: 'mysql',
    title: 'MySQL',
    migrations: migrationsBy(DDL),
    accepts: isMysql,
    assertPlausible: (source) => void siteOf(source),
    describe: describeUrl,
    unusable: mysqlUnusable,
    errorIn,
    isDisconnection,
    isResult,
  },
  { name: 'mysql2', install: 'mysql2' },
  async (driver) => (await import('./open.js')).loaded(driver),
);
