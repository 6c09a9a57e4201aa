import { setTimeout as sleep } from 'node:timers/promises';
import { sql } from 'drizzle-orm';
import { describe, expect, test } from 'vitest';
import { arrayReader, customReader, customWriter, defineJob } from '../../src/index.js';
import { DIALECT, execute, isAtWork, SAYS } from '../support/dialect.js';
import { latch, range, unique, until, useEngine } from '../support/engine.js';

const engine = useEngine({ sliceDuration: 0 });
const never = () => new Promise(() => {});
const numbers = arrayReader(range(4));

/** Each is given `mark`, which writes a row, and `hang`, which the first execution does not return from in time. */
const STEPS = {
  'a tasklet': (step, mark, hang) =>
    step.execute(async (ctx) => void (await mark(ctx, 1), await hang(ctx), await mark(ctx, 2))),
  'a tasklet with no transaction': (step, mark, hang) =>
    step.execute(async (ctx) => void (await hang(ctx), await mark(ctx, 1), await mark(ctx, 2)), { transaction: false }),
  'a condition': (step, mark, hang) =>
    step
      .when(async (ctx) => (await hang(ctx), true))
      .execute(async (ctx) => void (await mark(ctx, 1), await mark(ctx, 2))),
  'a reader': (step, mark, hang) =>
    step
      .readFrom(
        customReader(async function* (cursor, ctx) {
          await hang(ctx);
          for (const n of range(2).slice(cursor ?? 0)) yield [n, n];
        }),
      )
      .processWith((n, ctx) => mark(ctx, n))
      .writeTo(customWriter(() => {})),
  'a processor of a parallel step': (step, mark, hang) =>
    step
      .readFrom(arrayReader(range(2)))
      .processWith(async (n, ctx) => (await mark(ctx, n), await hang(ctx), n))
      .writeTo(customWriter(() => {}))
      .parallel(2),
  'a writer': (step, mark, hang) =>
    step.readFrom(arrayReader(range(2))).writeTo(
      customWriter(async (items, ctx) => {
        for (const n of items) await mark(ctx, n);
        await hang(ctx);
      }),
    ),
};

describe.each(['its own code', 'a statement'])('a step that hangs in %s', (where) => {
  // With one writer, each would spend its time waiting for the others.
  (DIALECT === 'sqlite' ? test : test.concurrent).for(Object.keys(STEPS))(
    'fails, commits nothing when it wakes, and resumes: %s',
    async (kind, { expect }) => {
      const table = unique('marks');
      await engine.query(`create table ${table} (n integer)`);
      let isFirst = true;
      const wake = latch();
      const mark = ({ db }, n) => execute(db, sql.raw(`insert into ${table} values (${n})`));
      const hang = ({ db }) =>
        isFirst && (where === 'a statement' ? execute(db, sql.raw(`${SAYS.forever} as ${table}`)) : wake);
      const build = (step) => STEPS[kind](step, mark, hang);
      const name = unique('job');
      const job = defineJob(name)
        .step('work', (step) => build(step).timeout('2s'))
        // It wakes while the execution is still open.
        .step('clean', (step) => step.execute(() => (wake.open(), sleep(200))).always());

      const { error, steps } = await engine.run(job);
      expect(error).toEqual({ type: 'StepTimeout', message: expect.stringContaining('within its timeout of 2s') });
      expect(steps.map(({ success }) => success)).toEqual([false, true]);
      await until(async () => !(await isAtWork(engine.database, table)));
      expect(await engine.column(`select n from ${table}`)).toEqual([]);

      isFirst = false;
      expect((await engine.run(defineJob(name).step('work', (step) => build(step).timeout('30d')))).status).toBe(
        'completed',
      );
      expect(await engine.column(`select n from ${table} order by n`)).toEqual([1, 2]);
    },
  );
});

test('the time runs on over slices and continue-as-new, and what was committed stays', async () => {
  engine.config.slicesPerRun = 1;
  const slow = (step) =>
    step
      .readFrom(arrayReader(range(1000)))
      .writeTo(customWriter(() => sleep(20)))
      .chunkSize(1);
  const job = defineJob(unique('job')).step('slow', (step) => slow(step).timeout('2s'));
  const { error, steps } = await engine.run(job).finally(() => delete engine.config.slicesPerRun);
  expect([error.type, steps[0].itemsWritten > 0]).toEqual(['StepTimeout', true]);
});

test('a wait for a retry or a throttle does not outlast the timeout', async () => {
  const failing = () => Promise.reject(new Error('no'));
  const retry = { maxAttempts: 3, delay: '1h' };
  const results = await Promise.all(
    [
      (step) => step.execute(failing).retry(retry),
      (step) => step.readFrom(numbers).writeTo(customWriter(failing)).retry(retry),
      (step) => step.readFrom(numbers).writeTo(customWriter(failing)).throttle({ while: never }),
    ].map((build) => engine.run(defineJob(unique('job')).step('work', (step) => build(step).timeout('1s')))),
  );
  expect(results.map(({ error }) => error.type)).toEqual(Array(3).fill('StepTimeout'));
});

test('hung steps give back their slots and connections, even when they had them all', async () => {
  const hung = range(12).map((n) => [`hung${n}`, (step) => step.execute(never).timeout('1s').always()]);
  const { executionId } = await engine.run(defineJob(unique('job')).split(Object.fromEntries(hung)));
  const { steps } = await engine.client.status(executionId);
  expect(steps.map(({ error }) => error.type)).toEqual(Array(12).fill('StepTimeout'));
});
