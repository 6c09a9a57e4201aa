// What the conformance suite needs of each driver: its database, and the same few tables in its dialect.
import { bigint, integer, pgTable, primaryKey, text } from 'drizzle-orm/pg-core';
import { sqliteTable, integer as sqliteInteger } from 'drizzle-orm/sqlite-core';
import { postgres } from '../../../src/databases/postgres/driver.js';
import { useDatabase } from '../postgres/tables/support.js';

const numbered = pgTable('numbered', { id: integer().generatedAlwaysAsIdentity(), code: text().primaryKey() });

export const FIXTURES = [
  {
    dialect: 'postgres',
    driver: postgres,
    useDatabase,
    ddl: `
      create table items (id int primary key, name text unique, qty int default 7 check (qty >= 0), version int);
      create table pairs (a bigint, b text, primary key (a, b));
      create table numbered (id int generated always as identity, code varchar(3) primary key, price numeric(6,2),
        twice numeric generated always as (price * 2) stored);
      create table notes (owner int, code text);
      create view doubled as select id from items union all select id from items`,
    items: pgTable('items', { id: integer().primaryKey(), name: text(), qty: integer(), version: integer() }),
    pairs: pgTable('pairs', { a: bigint({ mode: 'bigint' }), b: text() }, (own) => [
      primaryKey({ columns: [own.a, own.b] }),
    ]),
    numbered,
    notes: pgTable('notes', { owner: integer().references(() => numbered.id), code: text() }),
    doubled: pgTable('doubled', { id: integer().primaryKey() }),
    absent: pgTable('absent', { id: integer().primaryKey() }),
    misnamed: pgTable('items', { id: integer().primaryKey(), nmae: text() }),
    foreign: sqliteTable('items', { id: sqliteInteger().primaryKey() }),
  },
];
