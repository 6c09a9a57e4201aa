// The records of a run, and what must become of them, worked out without towpath.
import type pg from 'pg';
import { BUILDERS, type Dialect } from '../support/dialects.js';
import { seeded } from './random.js';

export const JOBS = ['import', 'update', 'export', 'flow', 'groups', 'replace', 'plain'] as const;
/** How many records make a group. They share one fate. */
export const GROUP = 5;
export type JobName = (typeof JOBS)[number];
export type Data = Record<JobName, { id: number; flaw: string; cents: number }[]>;

/** A flaw is the phase in which the record fails, or `filter`. Only a file has records that cannot be read. */
export function makeData(seed: number, records: number): Data {
  const random = seeded(seed, 'data');
  const make = (flaws: string[], length = records) =>
    Array.from({ length }, (_, index) => ({
      id: index + 1,
      flaw: flaws[random.below(150)] ?? 'none',
      cents: random.below(100_000),
    }));
  const flaws = ['filter', 'filter', 'process', 'write'];
  return {
    import: make([...flaws, 'read']),
    update: make(flaws),
    export: make(flaws),
    flow: make(flaws),
    groups: make([...flaws, ...flaws]).map((record, at, all) => ({ ...record, flaw: all[at - (at % GROUP)].flaw })),
    replace: make(flaws),
    plain: make([...flaws, 'read', 'write'], records * 2),
  };
}

export const badRecords = (records: Data[JobName]) => records.filter(({ flaw }) => !['none', 'filter'].includes(flaw));

export function expectedCounts(records: Data[JobName]) {
  const count = (wanted: string) => records.filter(({ flaw }) => flaw === wanted).length;
  return {
    itemsRead: records.length,
    itemsWritten: count('none'),
    itemsFiltered: count('filter'),
    errorsSkipped: badRecords(records).length,
  };
}

export async function loadData(data: Data, database: pg.Pool, files, dialect: Dialect) {
  const inputs = { 'payments.csv': data.import, 'sales.csv': data.groups, 'refunds.csv': data.plain };
  for (const [name, records] of Object.entries(inputs)) {
    const lines = records.map(({ id, flaw, cents }) => `${id},${flaw},${flaw === 'read' ? 'many' : cents}\n`);
    await files.put(name, `id,flaw,cents\n${lines.join('')}`);
  }
  const amount = 'id integer, cents integer check (cents >= 0)';
  const order = 'id integer primary key, flaw text not null, cents integer check (cents >= 0)';
  await database.query(`
    create table payments (${amount});
    create table refunds (${amount});
    create table journal (job text, id integer);
    create table orders (${order});
    create table invoices (${order});
    create table billed (${amount});
    create table archived (id integer, cents integer);
    create table sales (key ${BUILDERS[dialect].NUMBERED}, id integer);
    create table sale_lines (sale integer not null, ${amount}, foreign key (sale) references sales (key));
    create table feed (${order});
    create table stock (${amount});
    insert into stock values ${data.replace.map(({ id }) => `(${-id}, 0)`)};
    create table accounts (${order}, version integer not null default 0)`);
  const sources = { accounts: data.update, orders: data.export, invoices: data.flow, feed: data.replace };
  for (const [table, records] of Object.entries(sources)) {
    const rows = records.map(({ id, flaw, cents }) => `(${id}, '${flaw}', ${cents})`);
    await database.query(`insert into ${table} (id, flaw, cents) values ${rows}`);
  }
}
