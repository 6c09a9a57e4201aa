import { sql } from 'drizzle-orm';
import { describe, expect, test } from 'vitest';
import { arrayReader, customWriter, defineJob, RecordError, tableWriter } from '../../src/index.js';
import { DIALECT, execute, SAYS, testOn } from '../support/dialect.js';
import { collect, range, unique, useEngine } from '../support/engine.js';
import { numbersFile, numbersReader, numbersTable } from '../support/tables.js';

const engine = useEngine();
const items = (count) => arrayReader(range(count).map((n) => ({ n })));
const without = (count, bad) => range(count).filter((n) => !bad.includes(n));

describe.each(['read', 'process', 'write'])('records that fail in the %s phase', (phase) => {
  async function run(bad, max) {
    const t = await numbersTable(engine, phase === 'write' ? `check (n not in (${bad}))` : '');
    const file = numbersFile(range(40).map((n) => (phase === 'read' && bad.includes(n) ? `x${n}` : n)));
    const job = defineJob(unique('job')).step('import', (step) =>
      step
        .readFrom(numbersReader(file))
        .processWith((item) => {
          if (phase === 'process' && bad.includes(item.n)) throw new RecordError('unwanted');
          return item;
        })
        .writeTo(tableWriter(t.table))
        .skip({ max })
        .chunkSize(10),
    );
    const result = await engine.run(job);
    return { result, values: await t.values(), rejects: await collect(engine.client.rejects(result.executionId)) };
  }

  test('are skipped up to max, and audited with their lines', async () => {
    const { result, values, rejects } = await run([3, 21, 22], 3);
    expect(result).toMatchObject({ success: true, steps: [{ itemsRead: 40, itemsWritten: 37, errorsSkipped: 3 }] });
    expect(values).toEqual(without(40, [3, 21, 22]));
    expect(rejects).toMatchObject(
      [3, 21, 22].map((n) => ({
        phase,
        line: n + 1,
        record: expect.stringContaining(`${n},x`),
        error: { type: 'RecordError' },
        fatal: false,
      })),
    );
  });

  test('fail the step at max + 1, which rolls its chunk back and is named', async () => {
    const { result, values, rejects } = await run([3, 21, 22, 27], 3);
    expect(result).toMatchObject({ status: 'failed', steps: [{ itemsRead: 20, itemsWritten: 19, errorsSkipped: 1 }] });
    expect(result.error.message).toMatch(/^numbers\.csv line 28.*\nStep "import" allows 3 bad records\. Fix the line/);
    expect(values).toEqual(without(20, [3]));
    expect(rejects.map(({ line, fatal }) => [line, fatal])).toEqual([
      [4, false],
      [28, true],
    ]);
  });
});

test('without a skip policy the first bad record of the input is named, though a later one is met first', async () => {
  const t = await numbersTable(engine, 'check (n <> 2)');
  const job = defineJob(unique('job')).step('import', (step) =>
    step.readFrom(numbersReader(numbersFile([1, 2, 'x', 4]))).writeTo(tableWriter(t.table)),
  );
  const { error } = await engine.run(job);
  expect(error.message).toMatch(
    /^numbers\.csv line 3: .*(violates check constraint|CONSTRAINT .* failed|[Cc]heck constraint|CHECK constraint failed).*\nStep "import" allows 0 bad records/,
  );
  expect(await t.values()).toEqual([]);
});

test('a processor that does not use ctx.db runs once a record, and isolating a bad one filters nothing twice', async () => {
  const t = await numbersTable(engine, 'check (n % 7 <> 0)');
  const seen = [];
  const job = defineJob(unique('job')).step('import', (step) =>
    step
      .readFrom(items(30))
      .processWith((item) => (seen.push(item.n) % 10 === 0 ? null : item))
      .writeTo(customWriter((rows, { db }) => db.insert(t.table).values(rows)))
      .skip({ max: 10 })
      .chunkSize(25),
  );
  expect((await engine.run(job)).steps).toMatchObject([{ itemsWritten: 23, itemsFiltered: 3, errorsSkipped: 4 }]);
  expect(seen).toEqual(range(30));
  expect(await t.values()).toEqual(without(30, [7, 14, 21, 28, 10, 20, 30]));
});

describe.each([1, 4])('with a concurrency of %i, what a processor wrote through ctx.db', (concurrency) => {
  test.each([
    ['it throws', '', '', true],
    ['its own statement is refused', 'check (n % 5 <> 0)', '', false],
    ['the writer refuses the record', '', 'check (n % 500 <> 0)', false],
  ])('is gone when %s', async (_, sideCheck, targetCheck, throws) => {
    const [side, target] = [await numbersTable(engine, sideCheck), await numbersTable(engine, targetCheck)];
    const job = defineJob(unique('job')).step('import', (step) =>
      step
        .readFrom(items(24))
        .processWith(
          async (item, { db }) => {
            await db.insert(side.table).values(item);
            if (throws && item.n % 5 === 0) throw new RecordError('unwanted');
            // A second run on the same object would multiply twice.
            item.n *= 100;
            return item;
          },
          { concurrency },
        )
        .writeTo(tableWriter(target.table))
        .skip({ max: 4 })
        .chunkSize(12),
    );
    expect((await engine.run(job)).steps).toMatchObject([{ success: true, itemsWritten: 20, errorsSkipped: 4 }]);
    const good = without(24, [5, 10, 15, 20]);
    expect(await side.values()).toEqual(good);
    expect(await target.values()).toEqual(good.map((n) => n * 100));
  });
});

test('concurrent processors that each undo a db.transaction do not undo each other', async () => {
  const side = await numbersTable(engine);
  const write = (item, db) =>
    db.transaction(async (tx) => {
      await tx.insert(side.table).values(item);
      if (item.n % 2 === 0) tx.rollback();
    });
  const job = defineJob(unique('job')).step('import', (step) =>
    step
      .readFrom(items(10))
      .processWith(
        (item, { db }) =>
          write(item, db).then(
            () => item,
            () => null,
          ),
        { concurrency: 5 },
      )
      .writeTo(customWriter(() => {})),
  );
  expect((await engine.run(job)).steps).toMatchObject([{ success: true, itemsWritten: 5, itemsFiltered: 5 }]);
  expect(await side.values()).toEqual([1, 3, 5, 7, 9]);
});

testOn('postgres', 'sqlite')(
  'a record that breaks a deferred constraint is found, and its parent may still come after it',
  async () => {
    const parents = await numbersTable(engine, 'primary key');
    const children = await numbersTable(engine, `references ${parents.name} deferrable initially deferred`);
    const job = defineJob(unique('job')).step('import', (step) =>
      step
        .readFrom(items(9))
        .processWith(async (item, { db }) => {
          await db.insert(children.table).values({ n: item.n === 4 ? 400 : item.n });
          return item;
        })
        .writeTo(tableWriter(parents.table))
        .skip({ max: 1 })
        .chunkSize(6),
    );
    expect((await engine.run(job)).steps).toMatchObject([{ success: true, itemsWritten: 8, errorsSkipped: 1 }]);
    expect([await parents.values(), await children.values()]).toEqual([without(9, [4]), without(9, [4])]);
  },
);

test('errors match by class, through their cause, and by predicate; any other fails the step at once', async () => {
  class Odd extends Error {}
  const errors = {
    1: new Odd('class'),
    2: new Error('outer', { cause: new Odd('inner') }),
    3: new Error('tagged'),
    6: new TypeError('bug'),
  };
  const job = defineJob(unique('job')).step('import', (step) =>
    step
      .readFrom(arrayReader(range(8)))
      .processWith((n) => (errors[n] ? Promise.reject(errors[n]) : n))
      .writeTo(customWriter(() => {}))
      .skip({ max: 10, on: [Odd, (error) => error.message === 'tagged'] })
      .chunkSize(4),
  );
  expect(await engine.run(job)).toMatchObject({
    steps: [{ itemsRead: 4, errorsSkipped: 3 }],
    error: { type: 'TypeError', message: 'record 6: bug' },
  });
});

test('a missing table is never a bad record, even under a policy that skips every error', async () => {
  const job = defineJob(unique('job')).step('import', (step) =>
    step
      .readFrom(items(3))
      .writeTo(customWriter((_, { db }) => execute(db, sql`insert into nowhere values (1)`)))
      .skip({ max: 10, on: [Error] }),
  );
  expect(await engine.run(job)).toMatchObject({
    steps: [{ errorsSkipped: 0 }],
    error: { message: expect.stringContaining(SAYS.noTable('nowhere')) },
  });
});

test('a record with a NUL is audited', async () => {
  const job = defineJob(unique('job')).step('import', (step) =>
    step
      .readFrom(arrayReader(['a\0b', 'c']))
      .writeTo(
        customWriter((texts, { db }) =>
          DIALECT === 'postgres'
            ? execute(db, sql`select ${texts.join()}::text`)
            : texts.join().includes('\0') && execute(db, sql.raw(SAYS.badValue)),
        ),
      )
      .skip({ max: 1 }),
  );
  const result = await engine.run(job);
  expect(result.steps).toMatchObject([{ success: true, itemsWritten: 1 }]);
  expect(await collect(engine.client.rejects(result.executionId))).toMatchObject([{ record: 'a␀b' }]);
});

describe('a transient error', () => {
  class Flaky extends Error {}
  function flakyJob(t, failures, configure) {
    const reads = [];
    const job = defineJob(unique('job')).step('import', (step) =>
      configure(
        step
          .readFrom(items(6))
          .processWith(async (item, { db }) => {
            reads.push(item.n);
            await db.insert(t.table).values(item);
            if (item.n === 5 && failures-- > 0) throw new Flaky('busy');
            return item;
          })
          .writeTo(customWriter(() => {}))
          .chunkSize(3),
      ),
    );
    return { job, reads };
  }

  test('rolls its chunk back and reads it afresh', async () => {
    const t = await numbersTable(engine);
    const { job, reads } = flakyJob(t, 2, (step) => step.retry({ on: [Flaky], maxAttempts: 3, delay: 1 }));
    expect((await engine.run(job)).steps).toMatchObject([{ success: true, itemsRead: 6, retries: 2 }]);
    expect(reads).toEqual([1, 2, 3, 4, 5, 4, 5, 4, 5, 6]);
    expect(await t.values()).toEqual(range(6));
  });

  test('fails the step when its attempts are used up', async () => {
    const t = await numbersTable(engine);
    const { job } = flakyJob(t, 3, (step) => step.retry({ on: [Flaky], maxAttempts: 3, delay: 1 }));
    expect((await engine.run(job)).error).toEqual({
      type: 'Flaky',
      message: 'record 5: busy\nStep "import" gave up after 3 attempts. Run again to resume.',
    });
    expect(await t.values()).toEqual(range(3));
  });

  test('that the skip policy lists too is skipped after its last attempt', async () => {
    const t = await numbersTable(engine);
    const { job } = flakyJob(t, 99, (step) =>
      step.retry({ on: [Flaky], maxAttempts: 3, delay: 1 }).skip({ on: [Flaky], max: 1 }),
    );
    expect((await engine.run(job)).steps).toMatchObject([{ success: true, errorsSkipped: 1, retries: 2 }]);
    expect(await t.values()).toEqual([1, 2, 3, 4, 6]);
  });

  testOn('postgres').each(['40001', '40P01'])('with SQLSTATE %s is retried with no policy', async (state) => {
    let calls = 0;
    const raise = sql.raw(`do $$ begin raise exception using errcode = '${state}'; end $$`);
    const job = defineJob(unique('job')).step('import', (step) =>
      step.readFrom(items(3)).writeTo(customWriter((_, { db }) => calls++ < 2 && db.execute(raise))),
    );
    expect((await engine.run(job)).steps).toMatchObject([{ success: true, itemsWritten: 3, retries: 2 }]);
  });
});

testOn('postgres', 'mysql')('a lost connection is never skipped, and does not touch the budget', async () => {
  const t = await numbersTable(engine);
  let hasCut = false;
  const job = defineJob(unique('job')).step('import', (step) =>
    step
      .readFrom(items(9))
      .processWith(async (item, { db }) => {
        if (item.n === 2 || item.n === 8) throw new Error('bad');
        if (item.n === 5 && !hasCut && (hasCut = true))
          await execute(
            db,
            sql.raw(DIALECT === 'mysql' ? 'kill connection_id()' : 'select pg_terminate_backend(pg_backend_pid())'),
          );
        return item;
      })
      .writeTo(tableWriter(t.table))
      .skip({ max: 2, on: [Error] })
      .chunkSize(3),
  );
  expect((await engine.run(job)).steps).toMatchObject([{ success: true, itemsWritten: 7, errorsSkipped: 2 }]);
  expect(await t.values()).toEqual(without(9, [2, 8]));
});
