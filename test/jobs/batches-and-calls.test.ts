// `processBatchWith`, and `retry` for a single call.
import { setTimeout as sleep } from 'node:timers/promises';
import { inArray, sql } from 'drizzle-orm';
import { describe, expect, test } from 'vitest';
import { arrayReader, customReader, customWriter, defineJob, RecordError, tableWriter } from 'towpath';
import { onlyReads } from '../../src/databases/postgres/user-db/transaction-control.js';
import { retryDelay, retryPolicy } from '../../src/jobs/policies.js';
import { anyTable, execute, integer, SAYS } from '../support/dialect.js';
import { range, unique, useEngine } from '../support/engine.js';

const engine = useEngine({ sliceDuration: 100 });
const row = (n) => ({ n });

async function numbers(constraint = '') {
  const name = unique('numbers');
  await engine.query(`create table ${name} (n integer ${constraint})`);
  return { table: anyTable(name, { n: integer('n') }), rows: () => engine.column(`select n from ${name} order by n`) };
}

async function run(build) {
  const result = await engine.run(defineJob(unique('job')).step('load', build));
  return {
    error: result.error?.message,
    ...(await engine.client.status(result.executionId)).steps[0],
    ...(result.error && { error: result.error.message }),
  };
}

/** Throws the first `times` that it is called with each value. */
function flaky(times = 1, calls = []) {
  return Object.assign(
    (value, isFlaky = true) => {
      calls.push(value);
      if (isFlaky && calls.filter((each) => each === value).length <= times) throw new Error('Busy');
    },
    { calls },
  );
}

describe('processBatchWith', () => {
  test('gets up to 1,000 items, among other processors, and a lookup costs a refusal no rollback', async () => {
    const [out, sizes] = [await numbers('check (n <> 40)'), []];
    const lookUp = async (items, { db }) => {
      sizes.push(items.length);
      await db.select().from(out.table).where(inArray(out.table.n, items));
      return items.map((n) => (n === 2 ? null : n === 3 ? new RecordError('Unknown') : n * 10));
    };
    const step = await run((step) =>
      step
        .readFrom(arrayReader(range(2500)))
        .processWith((n) => (n === 1 ? null : n))
        .processBatchWith(lookUp)
        .processWith(row)
        .writeTo(tableWriter(out.table))
        .skip({ max: 2 }),
    );
    expect(step).toMatchObject({
      status: 'completed',
      itemsWritten: 2496,
      itemsFiltered: 2,
      errorsSkipped: 2,
      rollbacks: 0,
    });
    expect([sizes, await out.rows()]).toEqual([[999, 1000, 500], range(2496, 5).map((n) => n * 10)]);
  });

  test.each(['returned', 'thrown', 'refused by its statement', 'thrown later', 'refused by the writer'])(
    'keeps nothing that it wrote for a record whose error is %s',
    async (how) => {
      const [log, out] = [
        await numbers(how === 'refused by its statement' ? 'check (n <> 3)' : ''),
        await numbers('check (n <> 3)'),
      ];
      const logging = async (items, { db }) => {
        await db.insert(log.table).values(items.map(row));
        if (how === 'thrown' && items.includes(3)) throw new RecordError('No');
        return items.map((n) => (how === 'returned' && n === 3 ? new RecordError('No') : n));
      };
      const later = (n) => (how === 'thrown later' && n === 3 ? Promise.reject(new RecordError('No')) : row(n));
      const step = await run((step) =>
        step
          .readFrom(arrayReader(range(5)))
          .processBatchWith(logging)
          .processWith(later)
          .writeTo(tableWriter(out.table))
          .skip({ max: 1 }),
      );
      expect([step.errorsSkipped, await log.rows(), await out.rows()]).toEqual([1, [1, 2, 4, 5], [1, 2, 4, 5]]);
    },
  );

  test.each([
    [(items) => items.slice(1), 'was given 3 items, and returned 2'],
    [() => {}, 'returned no list'],
    [(items) => items.map(() => {}), 'returned undefined'],
    [(items) => items.map(async (n) => n), 'Promise.all'],
    [(items) => (items.includes(2) ? Promise.reject(new RecordError('No')) : items), 'record 2: No'],
  ])('names what is wrong: %#', async (process, message) => {
    expect(
      (
        await run((step) =>
          step
            .readFrom(arrayReader(range(3)))
            .processBatchWith(process)
            .writeTo(customWriter(() => {})),
        )
      ).error,
    ).toContain(message);
  });

  test.each([
    ['select "a", count(*) from "t" where "a" in ($1) and note = \'f(x)\'', true],
    ['select charge($1)', false],
    ['select "Charge"($1)', false],
    ['select billing.sum($1)', false],
    ['select 1 into copied', false],
    ['select 1; delete from t', false],
    ['with gone as (delete from t returning 1) select 1', false],
  ])('%s only reads: %s', (text, expected) => expect(onlyReads(text)).toBe(expected));
});

describe('retry for a single call', () => {
  const retry = { maxAttempts: 3, delay: 1 };

  test.each([1, 4])('repeats just that call of a processor, with a concurrency of %i', async (concurrency) => {
    const [out, call] = [await numbers(), flaky(2)];
    const process = async (n, { db }) => (await db.$count(out.table), call(n, n % 10 === 0), row(n));
    const step = await run((step) =>
      step
        .readFrom(arrayReader(range(20)))
        .processWith(process, { concurrency, retry })
        .writeTo(tableWriter(out.table)),
    );
    expect(step).toMatchObject({ status: 'completed', retries: 4, rollbacks: 0 });
    expect([call.calls.length, await out.rows()]).toEqual([24, range(20)]);
  });

  test.each([1, 4])(
    'undoes what the failed call wrote, and not what came before it, with a concurrency of %i',
    async (concurrency) => {
      const [log, call] = [await numbers(), flaky()];
      const logging =
        (by) =>
        async (n, { db }) => (await db.insert(log.table).values(row(n * by)), call(n * by, by < 0 && n === 2), n);
      const step = await run((step) =>
        step
          .readFrom(arrayReader(range(3)))
          .processWith(logging(1))
          .processWith(logging(-1), { concurrency, retry })
          .writeTo(customWriter(() => {})),
      );
      expect([step.status, await log.rows()]).toEqual(['completed', [-3, -2, -1, 1, 2, 3]]);
    },
  );

  test('serves a reader, a batch and a writer, each from where it was', async () => {
    const [out, call, starts, keys] = [await numbers(), flaky(), [], []];
    const pages = function* (after = 0) {
      starts.push(after);
      for (let n = after + 1; n <= 5; n++) yield (call(n, n === 3), [n, n]);
    };
    const write = async (items, { db, idempotencyKey }) => (
      await db.insert(out.table).values(items.map(row)),
      keys.push(idempotencyKey),
      call('write')
    );
    const step = await run((step) =>
      step
        .readFrom(customReader(pages, { retry }))
        .processBatchWith((items) => (call('batch'), items), { retry })
        .writeTo(customWriter(write, { retry })),
    );
    expect(step).toMatchObject({ status: 'completed', retries: 3, rollbacks: 0 });
    expect([starts, await out.rows(), keys]).toEqual([[0, 2], range(5), [keys[0], keys[0]]]);
  });

  test("leaves a bad record, and an error that outlasts it, to the step's policies", async () => {
    const calls = [];
    const process = (n, { db }) => (
      calls.push(n),
      n === 1 ? execute(db, sql.raw(SAYS.badValue)) : n === 2 ? Promise.reject(new TypeError('Busy')) : n
    );
    const step = await run((step) =>
      step
        .readFrom(arrayReader(range(3)))
        .processWith(process, { retry: { ...retry, on: [TypeError] } })
        .writeTo(customWriter(() => {}))
        .skip({ max: 2, on: [RecordError, TypeError] }),
    );
    expect([step.errorsSkipped, calls]).toEqual([2, [1, 2, 2, 2, 3]]);
  });

  test('waits just as long as a function of the error says, or else by default', () => {
    const policy = retryPolicy({ maxAttempts: 9, delay: (error) => error.after }, 'Step');
    expect([2000, '3s', 0].map((after) => retryDelay(policy, 5, { after }))).toEqual([2000, 3000, 0]);
    for (const after of [undefined, null, NaN]) expect(retryDelay(policy, 1, { after })).toBeGreaterThanOrEqual(50);
  });

  test('a reader that waits is not started anew for each slice', async () => {
    let starts = 0;
    const slow = async function* (after = 0) {
      starts++;
      for (let n = after + 1; n <= 4; n++) yield await sleep(300, [n, n]);
    };
    const step = await run((step) =>
      step
        .readFrom(customReader(slow))
        .writeTo(customWriter(() => {}))
        .chunkSize(1),
    );
    expect([step.itemsWritten, starts]).toEqual([4, 1]);
  });
});

test('with a chunk size of 1,000, a lookup sees every earlier batch', async () => {
  const name = unique('seen');
  await engine.query(`create table ${name} (n int)`);
  const table = anyTable(name, { n: integer() });
  const seen = [];
  const job = defineJob(unique('seeing')).step('load', (step) =>
    step
      .readFrom(arrayReader(range(3500).map((n) => ({ n }))))
      .processBatchWith(async (rows, { db }) => (seen.push(await db.$count(table)), rows))
      .writeTo(tableWriter(table), (row) => row)
      .chunkSize(1000),
  );
  await engine.run(job);
  expect(seen).toEqual([0, 1000, 2000, 3000]);
});

test('a batch whose query fails takes nothing of the batches before it, whether they read or wrote', async () => {
  const name = unique('calls');
  await engine.query(`create table ${name} (first int)`);
  const job = defineJob(unique('mixed')).step('load', (step) =>
    step
      .readFrom(arrayReader(range(4000)))
      .processBatchWith(async (numbers, { db }) => {
        if (numbers[0] === 1001) await execute(db, `insert into ${name} values (1001)`);
        await execute(db, sql.raw(numbers.includes(3500) ? SAYS.badValue : 'select 1 / 1'));
        return numbers;
      })
      .writeTo(customWriter(() => {}))
      .skip({ max: 1 })
      .chunkSize(4000),
  );
  expect((await engine.run(job)).steps[0]).toMatchObject({ success: true, itemsWritten: 3999, errorsSkipped: 1 });
  expect(await engine.column(`select first from ${name}`)).toEqual([1001]);
});
