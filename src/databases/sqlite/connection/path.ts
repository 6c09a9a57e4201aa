// What an SQLite URL may say, and what to say when it cannot be used.
import { resolve } from 'node:path';
import { ConfigurationError } from '../../../jobs/errors.js';
import { toFailure } from '../../../jobs/failure.js';
import type { DatabaseSetting } from '../../contract.js';

const SCHEME = /^sqlite3?:(?:\/\/)?/i;

export const isSqlite = (database: DatabaseSetting['database']): boolean =>
  typeof database === 'string' && SCHEME.test(database);

export const pathOf = (database: DatabaseSetting['database']): string =>
  resolve((database as string).replace(SCHEME, ''));

export function assertPlausiblePath({ database, setting }: DatabaseSetting): void {
  const given = (database as string).replace(SCHEME, '');
  if (/^\/?:memory:/.test(given))
    throw new ConfigurationError(
      `${setting} names a database in memory, which no second connection could see. Name a file, as in sqlite:data.db.`,
    );
  if (given === '' || /\?\w+=/.test(given))
    throw new ConfigurationError(
      `${setting} is not an SQLite URL. Write it as sqlite:path/to/data.db, with no options.`,
    );
}

export function sqliteUnusable({ database, setting }: DatabaseSetting, cause: unknown): ConfigurationError {
  if (cause instanceof ConfigurationError) return cause;
  const reason = toFailure(cause)
    .message.split('\n')[0]!
    .replace(/\.( Tried:)?$/, '');
  const way = /bindings|NODE_MODULE_VERSION|\.node\b/.test(reason)
    ? 'Run: npm rebuild better-sqlite3'
    : `Check that ${setting} is right, and that this account may use the file and its folder.`;
  return new ConfigurationError(`Cannot use SQLite at ${pathOf(database)}: ${reason}. ${way}`, { cause });
}
