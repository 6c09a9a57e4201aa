// What the conformance suite needs of each driver: the same few tables in its dialect.
import { BUILDERS, type Dialect } from '../../support/dialects.js';

const NUMBERED = {
  postgres: 'id int generated always as identity, code varchar(3) primary key',
  mysql: 'id int auto_increment unique, code varchar(3) primary key',
  sqlite: 'id integer primary key, code varchar(3) not null unique check (length(code) <= 3)',
};

export function fixturesFor(dialect: Dialect) {
  const { table, integer, text, bigint, primaryKey } = BUILDERS[dialect];
  const id = dialect === 'postgres' ? integer().generatedAlwaysAsIdentity() : integer();
  const numbered = table('numbered', { id, code: text().primaryKey() });
  const other = BUILDERS[dialect === 'postgres' ? 'sqlite' : 'postgres'];
  return {
    ddl: `
      create table items (id int primary key, name varchar(50) unique, qty int default 7 check (qty >= 0), version int);
      create table pairs (a bigint, b varchar(50), primary key (a, b));
      create table numbered (${NUMBERED[dialect]}, price numeric(6,2), twice numeric generated always as (price * 2) stored);
      create table notes (owner int, code text);
      create view doubled as select id from items union all select id from items`,
    items: table('items', { id: integer().primaryKey(), name: text(), qty: integer(), version: integer() }),
    pairs: table('pairs', { a: bigint({ mode: 'bigint' }), b: text() }, (own) => [
      primaryKey({ columns: [own.a, own.b] }),
    ]),
    numbered,
    notes: table('notes', { owner: integer().references(() => numbered.id), code: text() }),
    doubled: table('doubled', { id: integer().primaryKey() }),
    absent: table('absent', { id: integer().primaryKey() }),
    misnamed: table('items', { id: integer().primaryKey(), nmae: text() }),
    foreign: other.table('items', { id: other.integer().primaryKey() }),
  };
}
