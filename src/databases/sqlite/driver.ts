import { lazyDriver } from '../generic/lazy.js';
import { migrationsBy } from '../generic/store/migrations.js';
import { errorIn } from './connection/errors.js';
import { assertPlausiblePath, isSqlite, pathOf, sqliteUnusable } from './connection/path.js';
import { DDL } from './store/ddl.js';
import { isResult } from './user-db/run-result.js';

export const sqlite = lazyDriver(
  {
    dialect: 'sqlite',
    title: 'SQLite',
    migrations: migrationsBy(DDL),
    accepts: isSqlite,
    assertPlausible: assertPlausiblePath,
    describe: pathOf,
    unusable: sqliteUnusable,
    errorIn,
    isDisconnection: () => false,
    isResult,
  },
  { name: 'better-sqlite3', install: 'better-sqlite3@12' },
  async (driver, peer) => (await import('./open.js')).loaded(driver, peer),
);
