// Jobs that put the numbers 1 to 600 into a table with no key, where whatever is lost or done twice shows.
import { sql } from 'drizzle-orm';
import { integer, pgTable } from 'drizzle-orm/pg-core';
import { expect } from 'vitest';
import { arrayReader, defineJob, tableWriter } from '../../../../src/index.js';
import { latch, range, unique } from '../../../support/engine.js';
import type { Site } from '../../../support/site.js';

export const NUMBERS = range(600);
/** In the middle of the third chunk. */
export const MIDWAY = 250;

/** Holds the job that first calls `pass` until the test opens it. */
export function gate() {
  const [reached, opened] = [latch(), latch()];
  return { reached, open: opened.open, pass: () => (reached.open(), opened) };
}

export const copying =
  (table, process, numbers = NUMBERS) =>
  (step) =>
    step
      .readFrom(arrayReader(numbers.map((n) => ({ n }))))
      .processWith(async (record, context) => (await process(record.n, context), record))
      .writeTo(tableWriter(table))
      .chunkSize(100);

/** Each calls `pause` at the moment that it is named for. */
export const MOMENTS = {
  'in a chunk': ({ table, pause }) => ({ steps: [copying(table, (n) => n === MIDWAY && pause())] }),
  'in a processor whose every error is to be skipped': ({ table, pause }) => {
    const process = async (n, { db }) => {
      if (n === MIDWAY) await pause();
      if (n % 50 === 0) await db.execute(sql`delete from ${table} where n = 0`);
    };
    return { steps: [(step) => copying(table, process)(step).skip({ on: [Error], max: NUMBERS.length })] };
  },
  'in a tasklet': ({ table, pause }) => {
    const fill = async ({ db }) => {
      await db.execute(sql`insert into ${table} select generate_series(1, ${MIDWAY}::int)`);
      await pause();
      await db.execute(sql`insert into ${table} select generate_series(${MIDWAY + 1}::int, ${NUMBERS.length})`);
    };
    return { steps: [(step) => step.execute(fill)] };
  },
  'as the job closes': ({ table, pause }) => ({ steps: [copying(table, () => {})], afterStep: pause }),
  'in afterJob': ({ table, pause }) => ({ steps: [copying(table, () => {})], afterJob: pause }),
};

export type Load = Awaited<ReturnType<typeof createLoad>>;

/** `shape` gives the job's steps and listeners. It is handed the table, and `pause`, which waits at the load's gate. */
export async function createLoad(site: Site, shape) {
  const name = unique('load');
  await site.query(`create table ${name} (n integer)`);
  const { pass, reached, open } = gate();
  const { steps, afterJob, ...listeners } = shape({ table: pgTable(name, { n: integer('n') }), pause: pass });
  /** The status that each call of `afterJob` was given. */
  const heard: string[] = [];
  listeners.afterJob = ({ status }) => (heard.push(status), afterJob?.());
  const job = steps.reduce((job, step, index) => job.step(`step-${index + 1}`, step), defineJob(name, { listeners }));
  const numbers = async () => (await site.query(`select n from ${name} order by n`)).map(({ n }) => n);
  return { name, job, heard, reached, open, numbers };
}

/** The job completed at its first execution, with every row once and none skipped, and `afterJob` heard so once. */
export async function expectWhole(load: Load, { status, error, steps }, label?: string) {
  const skipped = steps.reduce((sum, { errorsSkipped }) => sum + errorsSkipped, 0);
  expect({ status, error, skipped, heard: load.heard }, label).toEqual({
    status: 'completed',
    skipped: 0,
    heard: ['completed'],
  });
  expect(await load.numbers(), label).toEqual(NUMBERS);
}
