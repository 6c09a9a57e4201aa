// Whose each statement through ctx.db is, when a step's code does several things at once.
import { sql } from 'drizzle-orm';
import { describe, expect, test } from 'vitest';
import { arrayReader, customWriter, defineJob, RecordError, tableWriter } from '../../../../src/index.js';
import { collect, latch, range, unique, useEngine } from '../../../support/engine.js';
import { numbersTable } from '../../../support/tables.js';

const engine = useEngine({ heartbeatTimeout: '2s' });
const nowhere = () => customWriter(() => {});
const tasklet = (work, options?) => defineJob(unique('job')).step('work', (step) => step.execute(work, options));
const chunks = (build) => defineJob(unique('job')).step('work', build);
const fail = (error = new Error('Refused')) => Promise.reject(error);

const PLACES = {
  'a tasklet': (work) => tasklet(work),
  'a tasklet with no transaction': (work) => tasklet(work, { transaction: false }),
  'a processor': (work) =>
    chunks((step) =>
      step
        .readFrom(arrayReader([1]))
        .processWith(async (n, context) => (await work(context), n))
        .writeTo(nowhere())
        .skip({ max: 1 }),
    ),
  'a writer': (work) => chunks((step) => step.readFrom(arrayReader([1])).writeTo(customWriter((_, c) => work(c)))),
};

describe.each(Object.entries(PLACES))('in %s', (_, jobOf) => {
  async function rowsAfter(work) {
    const { table, values } = await numbersTable(engine, 'check (n > 0)');
    const result = await engine.run(
      jobOf(async ({ db }) => void (await work(db, (on, n) => on.insert(table).values({ n })))),
    );
    return result.error?.message ?? (await values());
  }

  test('overlapping transactions each keep or lose just their own writes', async () => {
    const work = (db, insert) =>
      Promise.allSettled([
        ...range(3).map((n) => db.transaction(async (tx) => (await insert(tx, n), n === 2 && fail()))),
        insert(db, 4),
        db.transaction((tx) => insert(tx, 5).then(() => insert(tx, -1))),
        insert(db, 6),
      ]);
    expect(await rowsAfter(work)).toEqual([1, 3, 4, 6]);
  });

  test('so do overlapping nested ones, and one that uses db for tx', async () => {
    const work = (db, insert) =>
      db.transaction((tx) =>
        Promise.allSettled([
          ...range(3).map((n) => tx.transaction(async (inner) => (await insert(inner, n), n === 2 && fail()))),
          db.transaction(async () => (await insert(db, 4), fail())),
          db.transaction(() => insert(db, 5)),
        ]),
      );
    expect(await rowsAfter(work)).toEqual([1, 3, 5]);
  });

  test('a branch of a transaction that has failed writes nothing later', async () => {
    const work = async (db, insert) => {
      const hasFailed = latch();
      let late;
      await db
        .transaction((tx) =>
          Promise.all([fail(), (late = Promise.allSettled([tx, db].map((on) => hasFailed.then(() => insert(on, 1)))))]),
        )
        .catch(hasFailed.open);
      await late;
      await insert(db, 2);
    };
    expect(await rowsAfter(work)).toEqual([2]);
  });

  test('a read-only transaction writes nothing, and leaves the rest free to', async () => {
    const readOnly = (db, insert) => db.transaction((tx) => insert(tx, 1), { accessMode: 'read only' });
    expect(await rowsAfter(readOnly)).toContain('read-only transaction');
    expect(await rowsAfter((db, insert) => readOnly(db, insert).catch(() => insert(db, 2)))).toEqual([2]);
  });

  test('a transaction in which a failure was caught does not pass for committed', async () => {
    const work = (db, insert) => db.transaction((tx) => insert(tx, 1).then(() => insert(tx, -1).catch(() => {})));
    expect(await rowsAfter(work)).toContain('its error was caught');
  });

  test('a transaction that was not awaited is waited for', async () => {
    const work = async (db, insert) => void db.transaction(async (tx) => (await insert(tx, 1), insert(tx, 2)));
    expect(await rowsAfter(work)).toEqual([1, 2]);
  });
});

test.each([
  ['serializable', ({ db }) => db.transaction(async () => {}, { isolationLevel: 'serializable' })],
  ['repeatable read', ({ db }) => db.execute('begin isolation level repeatable read')],
  ['has no option "isolation"', ({ db }) => db.transaction(async () => {}, { isolation: 'serializable' })],
  ['accessMode is one of', ({ db }) => db.transaction(async () => {}, { accessMode: 'readonly' })],
  ['made read-only through ctx.db', ({ db }) => db.execute('set transaction read only')],
  ['COMMIT cannot be run', ({ db }) => db.execute('begin').then(() => db.execute('commit and chain'))],
])('what cannot be honoured is refused: %s', async (words, work) => {
  expect((await engine.run(tasklet(work))).error.message).toContain(words);
});

test('a tasklet with no transaction gets the isolation level that it asks for', async () => {
  const level = async (on) => (await on.execute('show transaction_isolation')).rows[0].transaction_isolation;
  const seen = [];
  const work = async ({ db }) =>
    seen.push(await db.transaction(level, { isolationLevel: 'serializable' }), await db.transaction(level));
  await engine.run(tasklet(work, { transaction: false }));
  expect(seen).toEqual(['serializable', 'read committed']);
});

test('BEGIN and ROLLBACK statements still make a savepoint', async () => {
  const { name, values } = await numbersTable(engine);
  const script = [
    'begin',
    `insert into ${name} values (1)`,
    'rollback',
    'begin',
    `insert into ${name} values (2)`,
    'commit',
  ];
  await engine.run(
    tasklet(async ({ db }) => {
      for (const statement of script) await db.execute(statement);
    }),
  );
  expect(await values()).toEqual([2]);
});

test('a transaction that waits for one that waits for it fails, and does not hang', async () => {
  const second = latch();
  const work = ({ db }) => Promise.all([db.transaction(() => second), db.transaction(async () => second.open())]);
  expect((await engine.run(tasklet(work))).error.message).toContain('while other work waited for the connection');
});

describe('what a call that has failed still has under way', () => {
  /** Fails at once. Its other branch writes when `released` is awaited. */
  function straggler(write, error = new RecordError('Bad')) {
    const go = latch();
    let late;
    return {
      call: (db) => Promise.all([fail(error), (late = go.then(() => write(db)))]),
      released: async () => (go.open(), late?.catch(() => {})),
    };
  }

  test.each([
    ['a statement', 1, (db, table) => db.insert(table).values({ n: 2 })],
    ['a transaction', 1, (db, table) => db.transaction((tx) => tx.insert(table).values({ n: 2 }))],
    ['a statement, beside other records', 3, (db, table) => db.insert(table).values({ n: 2 })],
  ])('is not committed with the next record: %s', async (_, concurrency, write) => {
    const { table, values } = await numbersTable(engine);
    const bad = straggler((db) => write(db, table));
    const process = async (n, { db }) => (n === 2 ? bad.call(db) : (n > 2 && (await bad.released()), { n }));
    const job = chunks((step) =>
      step
        .readFrom(arrayReader(range(8)))
        .processWith(process, { concurrency })
        .writeTo(tableWriter(table))
        .skip({ max: 1 }),
    );
    expect(await engine.run(job)).toMatchObject({ success: true, steps: [{ errorsSkipped: 1 }] });
    expect(await values()).toEqual([1, 3, 4, 5, 6, 7, 8]);
  });

  test('is not committed when it is in the middle of a transaction, or uses a db kept from elsewhere', async () => {
    const { table, values } = await numbersTable(engine);
    const [isInside, go] = [latch(), latch()];
    let kept, late;
    const process = async (n, { db }) => {
      if (n === 1) {
        const inside = db.transaction(async (tx) => {
          await tx.insert(table).values({ n: 10 });
          isInside.open();
          await go;
        });
        late = Promise.allSettled([inside, go.then(() => kept.insert(table).values({ n: 11 }))]);
        return Promise.all([late, isInside.then(() => fail(new RecordError('Bad')))]);
      }
      await db.insert(table).values({ n });
      go.open();
      return late;
    };
    const job = chunks((step) =>
      step
        .readFrom(({ db }) => ((kept = db), arrayReader([1, 2])))
        .processWith(process)
        .writeTo(nowhere())
        .skip({ max: 1 }),
    );
    expect((await engine.run(job)).success).toBe(true);
    expect(await values()).toEqual([2]);
  });

  test("is not committed with the writer's next try", async () => {
    const { table, values } = await numbersTable(engine);
    const bad = [];
    const write = async (items, { db }) => {
      for (const earlier of bad) await earlier.released();
      const insert = (on) => on.insert(table).values(items.map((n) => ({ n })));
      return items.includes(2) ? bad[bad.push(straggler(insert)) - 1].call(db) : insert(db);
    };
    const job = chunks((step) =>
      step
        .readFrom(arrayReader(range(4)))
        .writeTo(customWriter(write))
        .skip({ max: 1 }),
    );
    expect((await engine.run(job)).success).toBe(true);
    expect(await values()).toEqual([1, 3, 4]);
  });

  test('is not committed by itself after the rollback', async () => {
    const { table, values } = await numbersTable(engine);
    let late;
    const process = async (n, { db }) => {
      if (late) return late.then(() => ({ n }));
      // Tries at every turn of the event loop, so that one try falls while the ROLLBACK is on its way.
      const turns = range(200).map(async (turn) => {
        for (let left = turn; left > 0; left--) await new Promise(setImmediate);
        await db.insert(table).values({ n: 0 });
      });
      late = Promise.allSettled(turns);
      throw new Error('Once');
    };
    const job = chunks((step) =>
      step
        .readFrom(arrayReader([1]))
        .processWith(process)
        .writeTo(tableWriter(table))
        .retry({ maxAttempts: 2, delay: 0 }),
    );
    expect((await engine.run(job)).success).toBe(true);
    expect(await values()).toEqual([1]);
  });
});

test('a row that Postgres refuses from a processor fails a step with no skips as that record', async () => {
  const { table } = await numbersTable(engine, 'check (n <> 2)');
  const job = chunks((step) =>
    step
      .readFrom(arrayReader(range(3)))
      .processWith(async (n, { db }) => (await db.execute(sql`insert into ${table} values (${n})`), { n }))
      .writeTo(tableWriter(table)),
  );
  const { error, executionId } = await engine.run(job);
  expect(error).toMatchObject({ type: 'RecordError', message: expect.stringMatching(/^record 2: .*check constraint/) });
  expect(await collect(engine.client.rejects(executionId))).toMatchObject([{ record: '2', fatal: true }]);
});
