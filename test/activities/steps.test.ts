import { sql } from 'drizzle-orm';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import {
  arrayReader,
  customReader,
  customWriter,
  defineJob,
  RecordError,
  tableReader,
  tableUpdater,
} from '../../src/index.js';
import { anyTable, DIALECT, execute, integer, isAtWork, SAYS } from '../support/dialect.js';
import { collect, latch, range, unique, until, useEngine } from '../support/engine.js';
import { numbersTable } from '../support/tables.js';

const engine = useEngine();

describe('a job', () => {
  test('reads, processes, filters and writes in exact chunks, and audits each', async () => {
    const chunks = [];
    const job = defineJob(unique('job')).step('copy', (step) =>
      step
        .readFrom(arrayReader(range(10)))
        .processWith((n) => (n % 4 === 0 ? null : n))
        .processWith(async (n) => n * 10)
        .writeTo(customWriter((items) => chunks.push(items)))
        .chunkSize(5),
    );
    const result = await engine.run(job);

    expect(result).toEqual({
      name: job.name,
      executionId: expect.stringMatching(/^\d+$/),
      status: 'completed',
      success: true,
      steps: [{ name: 'copy', success: true, itemsRead: 10, itemsWritten: 8, itemsFiltered: 2, errorsSkipped: 0 }],
    });
    expect(chunks).toEqual([
      [10, 20, 30, 50],
      [60, 70, 90, 100],
    ]);
    const audited = await engine.query(
      'select chunk::int, items_read::int, items_written::int from towpath.steps where execution_id = $1 order by 1',
      [result.executionId],
    );
    expect(audited.map(Object.values)).toEqual([
      [1, 5, 4],
      [2, 5, 4],
    ]);
    expect(await engine.column('select name from towpath.jobs')).toContain(job.name);
  });

  test('ends at its first failure, which comes back as a result', async () => {
    const ran = [];
    const job = defineJob(unique('job'))
      .step('one', (step) => step.execute(() => void ran.push(1)))
      .step('two', (step) => step.execute(() => Promise.reject(new RangeError('boom'))))
      .step('three', (step) => step.execute(() => void ran.push(3)));
    const result = await engine.run(job);

    expect(result).toMatchObject({ status: 'failed', success: false, error: { type: 'RangeError', message: 'boom' } });
    expect(result.steps.map(({ name, success }) => [name, success])).toEqual([
      ['one', true],
      ['two', false],
    ]);
    expect(ran).toEqual([1]);
  });

  test('gives callbacks typed parameters made from text', async () => {
    let seen;
    const params = z.object({ n: z.number(), code: z.string(), day: z.date(), on: z.boolean(), big: z.bigint() });
    const job = defineJob(unique('job'), { params }).step('look', (step) =>
      step.execute((ctx) => void (seen = ctx.params)),
    );
    await engine.run(job, { n: '1.5', code: '007', day: '2025-03-04', on: 'false', big: '9007199254740993' });
    expect(seen).toEqual({
      n: 1.5,
      code: '007',
      day: new Date('2025-03-04T00:00Z'),
      on: false,
      big: 9007199254740993n,
    });
  });

  test('fails rather than drop the records of a processor that returns nothing', async () => {
    const job = defineJob(unique('job')).step('copy', (step) =>
      step
        .readFrom(arrayReader([1]))
        .processWith(() => {})
        .writeTo(customWriter(() => {}))
        .skip({ max: 5, on: [Error] }),
    );
    expect((await engine.run(job)).error.message).toBe(
      'record 1: A processor returned undefined. Return the item, or null to filter it out.',
    );
  });

  test('with no input completes with no chunk', async () => {
    const job = defineJob(unique('job')).step('copy', (step) =>
      step.readFrom(arrayReader([])).writeTo(customWriter(() => Promise.reject(new Error('called')))),
    );
    expect(await engine.run(job)).toMatchObject({ success: true, steps: [{ itemsRead: 0 }] });
  });

  test('keeps passwords and statement parameters out of its cause and its log', async () => {
    const job = defineJob(unique('job')).step('leak', (step) =>
      step.execute(async ({ db, log }) => {
        log.info('to postgres://app:hunter2@db/x', { url: 'host=db password=hunter2' });
        await execute(db, sql`select ${'private-value'} from nowhere`).catch((cause) => {
          throw new Error('Cannot use postgres://app:hunter2@db/x', { cause });
        });
      }),
    );
    const { error } = await engine.run(job);
    expect(error.message).toMatch(
      new RegExp(String.raw`^Cannot use postgres://app:\*\*\*@db/x: [\w '.]*${SAYS.noTable('nowhere')}$`),
    );
    expect(JSON.stringify(engine.logs)).not.toMatch(/hunter2|private-value/);
  });
});

describe('a custom reader', () => {
  test('can report a bad record, and gets back a cursor with dates and bigints', async () => {
    const cursors = [];
    const written = [];
    const reader = customReader(async function* (cursor) {
      cursors.push(cursor);
      for (let n = (cursor?.n ?? 0n) + 1n; n <= 6n; n++) {
        yield [n === 2n ? new RecordError('no good', { text: 'two' }) : Number(n), { n, at: new Date(0) }];
      }
    });
    const job = defineJob(unique('job')).step('copy', (step) =>
      step
        .readFrom(reader)
        .writeTo(customWriter((items) => written.push(...items)))
        .skip({ max: 1 }),
    );
    expect((await engine.run(job, {}, { limit: 3 })).status).toBe('stopped');
    const result = await engine.run(job);

    expect(cursors).toEqual([undefined, { n: 3n, at: new Date(0) }]);
    expect(written).toEqual([1, 3, 4, 5, 6]);
    expect(await collect(engine.client.rejects(result.executionId))).toMatchObject([
      { phase: 'read', position: 'record 2', record: 'two', error: { message: 'record 2: no good' } },
    ]);
  });

  test('is refused when two items share a cursor', async () => {
    const reader = customReader(function* () {
      yield* [
        ['a', 'page 1'],
        ['b', 'page 1'],
      ];
    });
    const job = defineJob(unique('job')).step('copy', (step) => step.readFrom(reader).writeTo(customWriter(() => {})));
    expect((await engine.run(job)).error.message).toContain('gave the cursor "page 1" twice running');
  });
});

describe('a tasklet', () => {
  test('that throws leaves nothing behind', async () => {
    const t = await numbersTable(engine);
    const job = defineJob(unique('job')).step('write', (step) =>
      step.execute(async ({ db }) => {
        await db.transaction((tx) => execute(tx, sql`insert into ${t.table} values (1)`));
        throw new Error('late');
      }),
    );
    expect((await engine.run(job)).status).toBe('failed');
    expect(await t.values()).toEqual([]);
  });

  test('can undo a part of its work with db.transaction', async () => {
    const t = await numbersTable(engine, 'primary key');
    const job = defineJob(unique('job')).step('write', (step) =>
      step.execute(async ({ db }) => {
        await execute(db, sql`insert into ${t.table} values (1)`);
        await db.transaction((tx) => execute(tx, sql`insert into ${t.table} values (2), (1)`)).catch(() => {});
        await execute(db, sql`insert into ${t.table} values (3)`);
      }),
    );
    await engine.run(job);
    expect(await t.values()).toEqual([1, 3]);
  });

  test.each([
    // Elsewhere a failed statement undoes only itself.
    ...(DIALECT === 'postgres'
      ? [
          [
            'swallows a failed statement',
            (db) => execute(db, sql`select 1/0`).catch(() => {}),
            'A statement failed (division by zero)',
          ],
        ]
      : []),
    ['commits by itself', (db) => execute(db, sql`commit`), 'COMMIT cannot be run through ctx.db'],
  ])('that %s fails, and says why', async (_, misuse, message) => {
    const t = await numbersTable(engine);
    const job = defineJob(unique('job')).step('write', (step) =>
      step.execute(async ({ db }) => {
        await execute(db, sql`insert into ${t.table} values (1)`);
        await misuse(db);
      }),
    );
    expect((await engine.run(job)).error.message).toContain(message);
    expect(await t.values()).toEqual([]);
  });

  test.each([
    [3, 'completed'],
    [2, 'failed'],
  ])('that fails twice, with %i attempts, has %s, under one idempotency key', async (maxAttempts, status) => {
    const keys = [];
    const job = defineJob(unique('job')).step('flaky', (step) =>
      step
        .execute(({ idempotencyKey }) => {
          if (keys.push(idempotencyKey) < 3) throw new Error('not yet');
        })
        .retry({ maxAttempts, delay: 1 }),
    );
    expect(await engine.run(job)).toMatchObject({ status, steps: [{ retries: maxAttempts - 1 }] });
    expect(keys).toEqual(Array(maxAttempts).fill(keys[0]));
  });

  test('that returns early on its signal is rolled back, and runs again on resume', async () => {
    const t = await numbersTable(engine);
    const started = latch();
    let waits = true;
    const job = defineJob(unique('job')).step('long', (step) =>
      step.execute(async ({ db, signal }) => {
        await execute(db, sql`insert into ${t.table} values (1)`);
        started.open();
        if (waits) await new Promise((resolve) => signal.addEventListener('abort', resolve));
      }),
    );
    const stop = new AbortController();
    const running = engine.run(job, {}, { signal: stop.signal });
    await started;
    stop.abort();
    expect(await running).toMatchObject({ status: 'stopped', success: false });
    expect(await t.values()).toEqual([]);

    waits = false;
    expect((await engine.run(job)).status).toBe('completed');
    expect(await t.values()).toEqual([1]);
  });

  test('is stopped in the middle of a statement', async () => {
    const started = latch();
    const job = defineJob(unique('job')).step('long', (step) =>
      step.execute(({ db }) => (started.open(), execute(db, sql.raw(`${SAYS.forever} as sleeper`)))),
    );
    const handle = await engine.start(job);
    await started;
    await until(() => isAtWork(engine.database, 'sleeper'));
    await handle.stop();
    expect((await handle.result()).status).toBe('stopped');
    expect(await isAtWork(engine.database, 'sleeper')).toBe(false);
  });

  test('can opt out of the transaction', async () => {
    const t = await numbersTable(engine);
    // Each is refused in a transaction.
    const [statement, found] = {
      postgres: [sql`create index concurrently on ${t.table} (n)`, 'pg_indexes where tablename = $1'],
      mysql: [sql`create index made on ${t.table} (n)`, 'information_schema.statistics where table_name = $1'],
      sqlite: [sql`vacuum`, 'sqlite_schema, pragma_freelist_count where name = $1 and freelist_count = 0'],
    }[DIALECT];
    await engine.query(`drop table ${(await numbersTable(engine)).name}`);
    const run = (transaction) =>
      engine.run(
        defineJob(unique('job')).step('index', (step) =>
          step.execute(({ db }) => execute(db, statement), { transaction }),
        ),
      );
    expect([(await run(true)).status, (await run(false)).error]).toEqual(['failed', undefined]);
    expect(await engine.query(`select from ${found}`, [t.name])).toHaveLength(1);
  });
});

test('a row that a step moves ahead in its own order is not read again, in this run or the resume', async () => {
  const name = unique('queue');
  await engine.query(`create table ${name} (id integer primary key, rank integer not null);
    insert into ${name} values ${range(9).map((n) => `(${n}, ${n * 10})`)}`);
  const table = anyTable(name, { id: integer().primaryKey(), rank: integer().notNull() });
  const job = defineJob(unique('job')).step('demote', (step) =>
    step
      .readFrom(tableReader(table, { orderBy: table.rank }))
      .processWith(({ id, rank }) => ({ id, rank: rank + 35 }))
      .writeTo(tableUpdater(table))
      .chunkSize(2),
  );
  await engine.run(job, {}, { limit: 4 });
  expect(await engine.run(job)).toMatchObject({ success: true, steps: [{ itemsRead: 9 }] });
  expect(await engine.column(`select rank from ${name} order by id`)).toEqual(range(9).map((n) => n * 10 + 35));
});
