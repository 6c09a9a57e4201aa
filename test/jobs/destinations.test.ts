import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, expect, test } from 'vitest';
import { arrayReader, csvWriter, customWriter, defineJob, jsonlWriter, RecordError, tableWriter } from 'towpath';
import { anyTable, integer, testOn } from '../support/dialect.js';
import { collect, range, unique, useEngine } from '../support/engine.js';

const engine = useEngine();
const folder = mkdtempSync(join(tmpdir(), 'destinations-'));
afterAll(() => rmSync(folder, { recursive: true }));

async function numbers(constraint = '') {
  const name = unique('numbers');
  await engine.query(`create table ${name} (n integer ${constraint})`);
  return {
    name,
    table: anyTable(name, { n: integer('n') }),
    rows: () => engine.column(`select n from ${name} order by n`),
  };
}
function file(extension = 'csv') {
  const path = join(folder, `${unique('out')}.${extension}`);
  return { path, lines: () => readFileSync(path, 'utf8').trim().split(/\r?\n/) };
}
const jobOf = (items, build) =>
  defineJob(unique('job')).step('load', (step) => build(step.readFrom(arrayReader(items))));
const row = (n) => ({ n });
const reasons = async ({ executionId }) =>
  (await collect(engine.client.rejects(executionId))).map(({ error }) => error.message);

test('a pick gives one row, several or none, and a record of which nothing is picked is filtered', async () => {
  const [heads, lines, large] = [await numbers(), await numbers(), file()];
  const result = await engine.run(
    jobOf(range(4), (step) =>
      step
        .writeTo(tableWriter(heads.table), (n) => (n === 1 ? null : row(n)))
        .writeTo(tableWriter(lines.table), (n) => range(n - 1, n * 10).map(row))
        .writeTo(csvWriter(large.path), (n) => (n > 3 ? row(n) : [])),
    ),
  );
  expect(result.steps).toEqual([
    {
      ...{ name: 'load', success: true, itemsRead: 4, itemsWritten: 3, itemsFiltered: 1, errorsSkipped: 0 },
      destinations: [
        { name: heads.name, rows: 3 },
        { name: lines.name, rows: 6 },
        { name: large.path, rows: 1 },
      ],
    },
  ]);
  expect([await heads.rows(), await lines.rows(), large.lines()]).toEqual([
    [2, 3, 4],
    [20, 30, 31, 40, 41, 42],
    ['n', '4'],
  ]);
  expect((await engine.client.status(result.executionId)).steps[0].destinations).toEqual(result.steps[0].destinations);
});

test('whichever destination refuses a record, the others keep nothing of it, and a receiver gets each other once', async () => {
  const [first, second, text, json] = [
    await numbers('check (n <> 2)'),
    await numbers('check (n <> 3)'),
    file(),
    file('jsonl'),
  ];
  const sent = [];
  const send = (items) => (items.includes(5) ? Promise.reject(new RecordError('Unwanted')) : sent.push(...items));
  const result = await engine.run(
    jobOf(range(9), (step) =>
      step
        .writeTo(customWriter(send))
        // Only a record that is written may name the columns.
        .writeTo(csvWriter(text.path), (n) => (n === 1 ? { other: 1 } : row(n)))
        .writeTo(tableWriter(first.table), row)
        .writeTo(tableWriter(second.table), (n) => [row(n + 10), row(n)])
        .writeTo(jsonlWriter(json.path), (n) => {
          if (n === 7) throw new RecordError('Unpickable');
          return row(n === 1 ? NaN : n);
        })
        .skip({ max: 5 }),
    ),
  );
  const kept = [4, 6, 8, 9];
  expect(result.steps).toMatchObject([
    { itemsWritten: 4, errorsSkipped: 5, destinations: [4, 4, 4, 8, 4].map((rows) => ({ rows })) },
  ]);
  expect([sent, await first.rows(), text.lines(), json.lines()]).toEqual([
    kept,
    kept,
    ['n', ...kept.map(String)],
    kept.map((n) => `{"n":${n}}`),
  ]);
  expect(await second.rows()).toEqual([...kept, ...kept.map((n) => n + 10)]);
  expect((await reasons(result)).map((reason) => reason.split(/[:,]/)[0])).toEqual(
    [1, 2, 3, 5, 7].map((n) => `record ${n}`),
  );
});

test('a record that clashes only with a rejected one is written', async () => {
  const [keys, checked] = [await numbers('unique'), await numbers('check (n > 0)')];
  const items = [
    { key: 1, n: -1 },
    { key: 1, n: 2 },
    { key: 1, n: 3 },
  ];
  const job = jobOf(items, (step) =>
    step
      .writeTo(tableWriter(keys.table), ({ key }) => row(key))
      .writeTo(tableWriter(checked.table), ({ n }) => row(n))
      .skip({ max: 2 }),
  );
  expect(await engine.run(job)).toMatchObject({ success: true, steps: [{ errorsSkipped: 2 }] });
  expect([await keys.rows(), await checked.rows()]).toEqual([[1], [2]]);
});

testOn('postgres')('a deferred constraint takes its record out of a file and out of the totals', async () => {
  const [table, text] = [await numbers('unique deferrable initially deferred'), file()];
  const job = jobOf([1, 2, 1, 3].map(row), (step) =>
    step
      .writeTo(csvWriter(text.path))
      .writeTo(tableWriter(table.table))
      .totals({ sum: ({ n }) => n })
      .skip({ max: 1 }),
  );
  expect((await engine.run(job)).steps).toMatchObject([
    { errorsSkipped: 1, totals: { sum: '6' }, destinations: [{ rows: 3 }, { rows: 3 }] },
  ]);
  expect([await table.rows(), text.lines()]).toEqual([
    [1, 2, 3],
    ['n', '1', '2', '3'],
  ]);
});

test('rows that are written while the next are read are refused like any, also under a processor that queries', async () => {
  const [first, second] = [await numbers(), await numbers('check (n % 7001 <> 0)')];
  const look = (n, { db }) => (n % 5003 === 0 ? db.$count(first.table).then(() => n) : n);
  const job = jobOf(range(24_000), (step) =>
    step
      .processWith(look)
      .writeTo(tableWriter(first.table), row)
      .writeTo(tableWriter(second.table), row)
      .skip({ max: 3 })
      .chunkSize(24_000),
  );
  expect((await engine.run(job)).steps).toMatchObject([{ itemsWritten: 23_997, errorsSkipped: 3 }]);
  const kept = range(24_000).filter((n) => n % 7001 !== 0);
  expect([await first.rows(), await second.rows()]).toEqual([kept, kept]);
});

test('two receivers get keys of their own, and it is said when the second refuses what the first was given', async () => {
  const keys = [];
  const receiver = (bad) =>
    customWriter((items, { idempotencyKey }) =>
      items.includes(bad) ? Promise.reject(new RecordError('No')) : keys.push(idempotencyKey),
    );
  const result = await engine.run(
    jobOf([1, 2], (step) => step.writeTo(receiver(0)).writeTo(receiver(2)).skip({ max: 1 }).chunkSize(1)),
  );
  expect([keys.length, new Set(keys).size]).toEqual([3, 3]);
  expect(result.steps).toMatchObject([
    { errorsSkipped: 1, notes: [expect.stringContaining('Destination 2 refused records that destination 1')] },
  ]);
});

test('a dry run counts and refuses as the real one, and keeps nothing', async () => {
  const [table, text] = [await numbers('check (n <> 2)'), file()];
  const job = jobOf(range(3).map(row), (step) =>
    step
      .writeTo(tableWriter(table.table))
      .writeTo(csvWriter(text.path))
      .writeTo(customWriter(() => expect.unreachable()))
      .skip({ max: 1 }),
  );
  expect((await engine.run(job, {}, { dryRun: true })).steps).toMatchObject([
    { success: true, errorsSkipped: 1, destinations: [{ rows: 2 }, { rows: 2 }, { rows: 2 }] },
  ]);
  expect(await table.rows()).toEqual([]);
  expect(text.lines).toThrow('ENOENT');
});

test('a destination or a total that is added halfway is refused, since it would miss records', async () => {
  const [first, second] = [await numbers(), await numbers()];
  const name = unique('job');
  const version = (more) =>
    defineJob(name).step('load', (step) =>
      more(step.readFrom(arrayReader(range(4).map(row))).writeTo(tableWriter(first.table))),
    );
  await engine.run(
    version((step) => step),
    {},
    { limit: 2 },
  );
  expect((await engine.run(version((step) => step.writeTo(tableWriter(second.table))))).error.message).toContain(
    'other destinations',
  );
  expect((await engine.run(version((step) => step.totals({ sum: ({ n }) => n })))).error.message).toContain(
    'without the total "sum"',
  );
  expect(await engine.run(version((step) => step))).toMatchObject({ success: true, steps: [{ itemsWritten: 4 }] });
});

test('lanes give one file in the order of reading, with a title and a control total', async () => {
  const [text, json] = [file(), file('jsonl')];
  const trailer = ({ rows, itemsRead, totals }) => `T,${rows},${itemsRead},${totals.sum}`;
  const job = jobOf(range(50), (step) =>
    step
      // The first partition ends last, and has no row for the first file.
      .processWith((n) => (n === 1 ? sleep(300, n) : n))
      .writeTo(csvWriter(text.path, { title: (_, { step }) => ['Numbers', [step]], trailer }), (n) =>
        n > 10 ? row(n) : null,
      )
      .writeTo(jsonlWriter(json.path))
      .totals({ sum: (n) => n })
      .parallel(3)
      .chunkSize(2),
  );
  // An abandoned run leaves nothing either.
  await engine.run(job, {}, { limit: 49 });
  expect(await engine.run(job, {}, { fromStart: true })).toMatchObject({ success: true });
  expect(text.lines()).toEqual(['Numbers', 'load', 'n', ...range(40, 11).map(String), 'T,40,50,1275']);
  expect(json.lines()).toEqual(range(50).map(String));
  expect(readdirSync(folder).filter((name) => name.startsWith('.'))).toEqual([]);
});

test('lanes that disagree on the columns deliver no file, and no input delivers an empty one', async () => {
  const [text, empty] = [file(), file()];
  const disagreeing = jobOf(
    [
      { a: 1, b: 2 },
      { b: 3, a: 4 },
    ],
    (step) => step.writeTo(csvWriter(text.path)).parallel(2),
  );
  expect((await engine.run(disagreeing)).error.message).toContain('List them in the option columns');
  expect(text.lines).toThrow('ENOENT');
  await engine.run(jobOf([], (step) => step.writeTo(csvWriter(empty.path, { columns: ['n'] })).parallel(2)));
  expect(empty.lines()).toEqual(['n']);
});

test('mistakes are named', async () => {
  const forgetful = jobOf([1], (step) =>
    step
      .writeTo(
        customWriter(() => {}),
        () => {},
      )
      .skip({ max: 9, on: [Error] }),
  );
  expect((await engine.run(forgetful)).error.message).toContain('returned undefined');
  expect(() => jobOf([], (step) => step.writeTo(csvWriter('a.csv')).writeTo(csvWriter('a.csv')))).toThrow(
    'writes to a.csv twice',
  );
  expect(() => jobOf([], (step) => step.writeTo(csvWriter('a.csv'), 'head'))).toThrow('takes a function');
});
