// What a user is told of an ordinary mistake.
import { sql } from 'drizzle-orm';
import { expect, test } from 'vitest';
import {
  arrayReader,
  csvReader,
  customReader,
  customWriter,
  defineJob,
  RecordError,
  tableUpdater,
  tableWriter,
} from '../../src/index.js';
import { anyTable, DIALECT, execute, integer, SAYS, text } from '../support/dialect.js';
import { unique, useEngine } from '../support/engine.js';
import { numbersFile } from '../support/tables.js';

const engine = useEngine();
const job = (build, options = {}) => defineJob(unique('job'), options).step('work', build);
const nowhere = customWriter(() => {});

function bug() {
  return JSON.parse('null').total;
}

test.each([
  ['tasklet', () => job((step) => step.execute(() => bug()))],
  [
    'processor',
    () =>
      job((step) =>
        step
          .readFrom(arrayReader([1]))
          .processWith(() => bug())
          .writeTo(nowhere),
      ),
  ],
  ['map', () => job((step) => step.readFrom(csvReader(numbersFile([1]), { map: () => bug() })).writeTo(nowhere))],
  ['reader', () => job((step) => step.readFrom(customReader(() => bug())).writeTo(nowhere))],
  ['writer', () => job((step) => step.readFrom(arrayReader([1])).writeTo(customWriter(() => bug())))],
  ['condition', () => job((step) => step.when(() => bug()).execute(() => {}))],
  ['listener', () => job((step) => step.execute(() => {}), { listeners: { beforeJob: () => bug() } })],
])('a bug in a %s is shown with the frames of its own code alone', async (_, define) => {
  const { executionId, error } = await engine.run(define());
  const { frames, ...status } = await engine.client.status(executionId);
  const [inner, outer] = [
    /^bug \(test\/activities\/mistakes\.test\.ts:\d+\)$/,
    /test\/activities\/mistakes\.test\.ts:\d+/,
  ];
  expect(frames).toEqual([expect.stringMatching(inner), expect.stringMatching(outer)]);
  expect([Object.keys(error), status.error]).toEqual([['type', 'message'], error]);
  expect(engine.logs).toContainEqual(expect.objectContaining({ event: 'job-ended', executionId, frames }));
});

test('a statement that the database refuses is shown with the line that awaited it', async () => {
  async function divide({ db }) {
    await execute(db, sql.raw(SAYS.badValue));
  }
  const { executionId } = await engine.run(job((step) => step.execute(divide)));
  expect((await engine.client.status(executionId)).frames).toEqual([
    expect.stringMatching(/^divide \(test\/activities/),
  ]);
});

test('a bad record has no frames, and text in a message is not taken for one', async () => {
  const framesOf = async (error) => {
    const { executionId } = await engine.run(job((step) => step.execute(() => Promise.reject(error))));
    return (await engine.client.status(executionId)).frames;
  };
  expect(await framesOf(new RecordError('bad'))).toBeUndefined();
  expect((await framesOf(new Error('cell\n    at /secret/record:1:1'))).join()).not.toContain('secret');
});

// Only Postgres takes several statements at once.
const SEVERAL = DIALECT === 'postgres' ? sql`select 1; select 2` : sql`select 2`;

test.each([
  ['several statements', (db) => execute(db, SEVERAL), undefined],
  ['statements side by side', (db) => Promise.all([execute(db, sql`select 1`), execute(db, SEVERAL)]), undefined],
  ['rows that look like results', async () => [{ command: 'a', rowCount: 1 }], [{ command: 'a', rowCount: 1 }]],
  ['no rows', async () => [], []],
])('a tasklet may return %s', async (_, work, kept) => {
  for (const transaction of [true, false]) {
    let results;
    const two = job((step) => step.execute(({ db }) => work(db), { transaction })).step('next', (step) =>
      step.execute((context) => void (results = context.results)),
    );
    expect([(await engine.run(two)).error, results?.work]).toEqual([undefined, kept]);
  }
});

test.each([
  ['tableWriter', { qyt: 1 }, 'qty'],
  ['tableWriter', { quantity: 1 }, 'qty'],
  ['tableWriter', { unit_price: '1' }, 'unitPrice'],
  ['tableUpdater', { id: 1, Qty: 1 }, 'qty'],
  ['tableWriter', { unit_price: '1', unitPrice: '1', line: 3, uid: 1 }, undefined],
])('%s given %o suggests %s', async (kind, item, meant) => {
  const name = unique('items');
  await engine.query(
    `create table ${name} (id integer primary key, name text, qty integer, unit_price text); insert into ${name} (id) values (1)`,
  );
  const table = anyTable(name, {
    id: integer()
      .primaryKey()
      .$defaultFn(() => 2),
    name: text(),
    qty: integer(),
    unitPrice: text('unit_price'),
  });
  const { status, steps } = await engine.run(
    job((step) =>
      step.readFrom(arrayReader([{ name: 'bolt', ...item }])).writeTo({ tableWriter, tableUpdater }[kind](table)),
    ),
  );
  const note = `Items have "${Object.keys(item).at(-1)}", .* Did you mean "${meant}"\\?$`;
  expect([status, steps[0].notes]).toEqual(['completed', meant && [expect.stringMatching(note)]]);
});
