// Drizzle's types by dialect, for the options of the table reader, writer and updater.
import type { Table } from 'drizzle-orm';
import type { MySqlColumn, MySqlTable } from 'drizzle-orm/mysql-core';
import type { PgColumn, PgTable } from 'drizzle-orm/pg-core';
import type { SQLiteColumn, SQLiteTable } from 'drizzle-orm/sqlite-core';
import type { RegisteredDialect } from '../../jobs/context.js';

export type TableOf<Dialect = RegisteredDialect> = Dialect extends 'mysql'
  ? MySqlTable
  : Dialect extends 'sqlite'
    ? SQLiteTable
    : PgTable;

export type ColumnOf<Dialect = RegisteredDialect> = Dialect extends 'mysql'
  ? MySqlColumn
  : Dialect extends 'sqlite'
    ? SQLiteColumn
    : PgColumn;

export type DialectOf<Own extends Table> = string extends Own['_']['config']['dialect']
  ? RegisteredDialect
  : Own['_']['config']['dialect'];
