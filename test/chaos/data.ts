// The records of a run, and what must become of them, worked out without towpath.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type pg from 'pg';
import { seeded } from './random.js';

export const JOBS = ['import', 'update', 'export', 'flow', 'groups', 'replace'] as const;
/** How many records make a group. They share one fate. */
export const GROUP = 5;
export type JobName = (typeof JOBS)[number];
export type Data = Record<JobName, { id: number; flaw: string; cents: number }[]>;

/** A flaw is the phase in which the record fails, or `filter`. Only a file has records that cannot be read. */
export function makeData(seed: number, records: number): Data {
  const random = seeded(seed, 'data');
  const make = (flaws: string[]) =>
    Array.from({ length: records }, (_, index) => ({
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

export async function loadData(data: Data, database: pg.Pool, folder: string) {
  for (const [name, records] of Object.entries({ 'payments.csv': data.import, 'sales.csv': data.groups })) {
    const lines = records.map(({ id, flaw, cents }) => `${id},${flaw},${flaw === 'read' ? 'many' : cents}\n`);
    writeFileSync(join(folder, name), `id,flaw,cents\n${lines.join('')}`);
  }
  await database.query(`
    create table payments (id integer, cents integer check (cents >= 0));
    create table journal (job text, id integer);
    create table orders (id integer primary key, flaw text not null, cents integer check (cents >= 0));
    create table invoices (like orders including all);
    create table billed (like payments including all);
    create table archived (like payments);
    create table sales (key integer primary key generated always as identity, id integer);
    create table sale_lines (sale integer not null references sales, like payments including all);
    create table feed (like orders including all);
    create table stock (like payments including all);
    insert into stock select -id, 0 from generate_series(1, ${data.replace.length}) id;
    create table accounts (like orders including all, version integer not null default 0)`);
  const sources = { accounts: data.update, orders: data.export, invoices: data.flow, feed: data.replace };
  for (const [table, records] of Object.entries(sources)) {
    await database.query(`insert into ${table} select * from json_populate_recordset(null::orders, $1)`, [
      JSON.stringify(records),
    ]);
  }
}
