import { sql } from 'drizzle-orm';
import pg from 'pg';
import { expect, onTestFinished, test } from 'vitest';
import { arrayReader, customWriter, defineJob, RecordError, tableWriter } from '../../src/index.js';
import { createDatabase } from '../support/database.js';
import { execute, SAYS, testOn } from '../support/dialect.js';
import { range, startEngine, unique, useEngine } from '../support/engine.js';
import { numbersTable } from '../support/tables.js';
import { historiesOf, temporalClient } from '../support/workflows.js';

const engine = useEngine({ poolSize: 3 });
const items = (count, first = 1) => arrayReader(range(count, first).map((n) => ({ n })));

test('fifty jobs started at once on one worker with a pool of three all finish', async () => {
  const t = await numbersTable(engine);
  const jobs = range(50, 0).map((index) =>
    defineJob(unique('job')).step('copy', (step) =>
      step
        .readFrom(items(20, index * 20 + 1))
        .writeTo(tableWriter(t.table))
        .chunkSize(7),
    ),
  );
  const results = await Promise.all(jobs.map((job, index) => engine.run(job, {}, { dryRun: index >= 45 })));
  expect(results.map(({ status }) => status)).toEqual(Array(50).fill('completed'));
  expect(await t.values()).toEqual(range(900));
});

test('100,000 rejects are all audited, and none of them enters the history', async () => {
  const job = defineJob(unique('job')).step('copy', (step) =>
    step
      .readFrom(items(100_000))
      .processWith(() => {
        throw new RecordError('unwanted');
      })
      .writeTo(customWriter(() => {}))
      .skip({ max: Infinity }),
  );
  const handle = await engine.start(job);
  expect((await handle.result()).steps).toMatchObject([{ success: true, errorsSkipped: 100_000 }]);
  let listed = 0;
  for await (const { record } of engine.client.rejects(handle.executionId))
    if (record === `{"n":${listed + 1}}`) listed++;
  expect(listed).toBe(100_000);
  const [{ events }] = await historiesOf(await temporalClient(), handle.workflowId);
  expect(JSON.stringify(events).length).toBeLessThan(500_000);
});

test('a table dropped in the middle of a step gives one clear message, and the resume loses nothing', async () => {
  const t = await numbersTable(engine);
  let drops = true;
  const afterChunk = () => drops && engine.query(`alter table ${t.name} rename to ${t.name}_gone`);
  const job = defineJob(unique('job'), { listeners: { afterChunk } }).step('copy', (step) =>
    step.readFrom(items(9)).writeTo(tableWriter(t.table)).skip({ max: 9 }).chunkSize(3),
  );
  expect(await engine.run(job)).toMatchObject({
    steps: [{ itemsRead: 3, errorsSkipped: 0 }],
    error: { message: expect.stringContaining(SAYS.noTable(t.name)) },
  });
  drops = false;
  await engine.query(`alter table ${t.name}_gone rename to ${t.name}`);
  await engine.run(job);
  expect(await t.values()).toEqual(range(9));
});

testOn('postgres')("a full disk under Postgres fails the step at once, and is no record's fault", async () => {
  const full = sql.raw("do $$ begin raise exception 'could not extend file' using errcode = 'disk_full'; end $$");
  const job = defineJob(unique('job')).step('copy', (step) =>
    step
      .readFrom(items(3))
      .writeTo(customWriter((_, { db }) => execute(db, full)))
      .skip({ max: 9, on: [Error] }),
  );
  expect(await engine.run(job)).toMatchObject({
    steps: [{ errorsSkipped: 0 }],
    error: { message: 'could not extend file' },
  });
});

testOn('postgres')(
  "a user's own pool, Drizzle options and schema name are used, and the pool is left open",
  async () => {
    const { url, drop } = await createDatabase();
    onTestFinished(drop);
    const pool = new pg.Pool({
      connectionString: url,
      max: 2,
      options: '-c default_transaction_isolation=serializable',
    });
    const statements = [];
    const own = await startEngine({
      database: pool,
      store: { schema: 'batch' },
      drizzle: { logger: { logQuery: (text) => statements.push(text) } },
    });
    const job = defineJob(unique('job')).step('copy', (step) =>
      step
        .readFrom(items(4))
        .writeTo(customWriter((_, { db }) => execute(db, sql`select 'mine'`)))
        .chunkSize(2),
    );
    expect((await own.run(job)).status).toBe('completed');
    await own.stop();
    expect(statements).toEqual(["select 'mine'", "select 'mine'"]);
    expect((await pool.query('select from batch.steps')).rowCount).toBe(2);
    await pool.end();
  },
);
