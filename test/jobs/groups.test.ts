import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { eq, inArray } from 'drizzle-orm';
import { afterAll, describe, expect, test } from 'vitest';
import { arrayReader, csvReader, customReader, customWriter, defineJob, RecordError, tableReader } from 'towpath';
import { anyTable, boolean, integer } from '../support/dialect.js';
import { collect, range, unique, useEngine } from '../support/engine.js';

// Every chunk has a session of its own, so each cursor is used.
const engine = useEngine({ sliceDuration: 0 });
const folder = mkdtempSync(join(tmpdir(), 'groups-'));
afterAll(() => rmSync(folder, { recursive: true }));

function csv(lines, padding = '') {
  const path = join(folder, `${unique('lines')}.csv`);
  writeFileSync(path, `id,key,pad\n${lines.map((line) => `${line},x${padding}\n`).join('')}`);
  return csvReader(path, { map: (row) => ({ id: row.integer('id'), key: row.integer('key') }) });
}

async function table(records) {
  const name = unique('lines');
  await engine.query(`create table ${name} (id integer primary key, key integer, done boolean default false)`);
  await engine.query(`insert into ${name} (id, key) values ${records.map(({ id, key }) => `(${id}, ${key})`)}`);
  return anyTable(name, { id: integer('id').primaryKey(), key: integer('key'), done: boolean('done') });
}

async function run(reader, more = (step) => step, options = {}, write = () => {}) {
  const groups = [];
  const collecting = customWriter(async (items, context) => {
    await write(items, context);
    groups.push(...items.map((group) => group.map(({ id }) => id)));
  });
  const job = defineJob(unique('groups')).step('load', (step) =>
    more(
      step
        .readFrom(reader)
        .groupBy(({ key }) => key)
        .writeTo(collecting),
    ),
  );
  const result = await engine.run(job, {}, options);
  return { job, result, groups, sorted: () => groups.toSorted((a, b) => a[0] - b[0]) };
}

// One group is longer than a partition, and one key comes again.
const SIZES = [1, 3, 2, 45, 1, 1, 20, 4, 2, 1];
const RECORDS = SIZES.flatMap((size, at) => Array(size).fill(at % 8)).map((key, id) => ({ id, key }));
const GROUPS = SIZES.map((size, at) =>
  range(
    size,
    SIZES.slice(0, at).reduce((a, b) => a + b, 0),
  ),
);

describe.each(
  Object.entries({
    arrayReader: () => arrayReader(RECORDS),
    csvReader: () =>
      csv(
        RECORDS.map(({ id, key }) => `${id},${key}`),
        'x'.repeat(7000),
      ),
    tableReader: async () => tableReader(await table(RECORDS), { lock: 'update' }),
    customReader: () =>
      customReader(
        function* (after = -1, { partition: [from, to] = [0, 80] }) {
          for (const record of RECORDS.slice(Math.max(from, after + 1), to)) yield [record, record.id];
        },
        { partitions: () => range(8, 0).map((at) => [at * 10, at * 10 + 10]) },
      ),
  }),
)('%s', (_, reader) => {
  test('no chunk, limit or resume cuts a group', async () => {
    const { job, result, groups } = await run(await reader(), (step) => step.chunkSize(2), { limit: 5 });
    expect([result.status, result.steps[0].itemsRead, groups.length]).toEqual(['stopped', 6, 3]);
    expect((await engine.run(job)).steps).toMatchObject([{ success: true, itemsRead: 80, itemsWritten: 80 }]);
    expect(groups).toEqual(GROUPS);
  });

  test('nor does a partition', async () => {
    const { result, sorted } = await run(await reader(), (step) => step.parallel(2).chunkSize(7));
    expect([result.error, result.steps[0].itemsRead, sorted()]).toEqual([undefined, 80, GROUPS]);
    const partitions = await engine.column('select distinct partition from towpath.steps where execution_id = $1', [
      result.executionId,
    ]);
    expect(partitions.length).toBeGreaterThan(1);
  });
});

test('lanes that take their rows out of the match leave every group whole', async () => {
  const lines = await table(RECORDS);
  const mark = (groups, { db }) =>
    db
      .update(lines)
      .set({ done: true })
      .where(
        inArray(
          lines.id,
          groups.flat().map(({ id }) => id),
        ),
      );
  const { sorted } = await run(
    tableReader(lines, { where: eq(lines.done, false) }),
    (step) => step.parallel(2).chunkSize(3),
    {},
    mark,
  );
  expect(sorted()).toEqual(GROUPS);
});

test('a table in another order than its key is read on one lane, which is said', async () => {
  const lines = await table(range(9).map((id) => ({ id, key: id % 3 })));
  const { result, groups } = await run(tableReader(lines, { orderBy: lines.key }), (step) =>
    step.parallel(3).chunkSize(2),
  );
  expect(groups).toEqual([
    [3, 6, 9],
    [1, 4, 7],
    [2, 5, 8],
  ]);
  expect(result.steps[0].notes).toEqual([expect.stringContaining('is read on one lane')]);
});

test('the groups that touch an unreadable record are rejected with it, with all their lines', async () => {
  const lines = ['1,1', '2,2', '3,2', '4,x', '5,3', '6,4', '7,5', '8,5'];
  const refuse = (groups) => groups.some(([{ key }]) => key === 5) && Promise.reject(new RecordError('Unwanted'));
  const { result, groups } = await run(csv(lines), (step) => step.skip({ max: 6 }).chunkSize(2), {}, refuse);
  expect([result.steps[0].errorsSkipped, groups]).toEqual([6, [[1], [6]]]);
  const rejects = await collect(engine.client.rejects(result.executionId));
  expect(rejects.map(({ record }) => record)).toEqual([1, 2, 3, 4, 6, 7].map((at) => `${lines[at]},x`));
  expect(rejects.map(({ error }) => error.message.replace(/\S+\.csv /g, ''))).toEqual([
    expect.stringMatching(/^line 3: rejected with its group. line 5, column "key"/),
    expect.stringMatching(/^line 4: rejected with its group. line 5/),
    expect.stringMatching(/^line 5, column "key"/),
    expect.stringMatching(/^line 6: rejected with its group. line 5/),
    'line 8 and the 1 after it in its group: Unwanted',
    expect.stringMatching(/^line 9: rejected with its group. line 8 .*Unwanted/),
  ]);
});

test('a group counts against the budget with all its records, and the failure names the line at fault', async () => {
  const { result } = await run(csv(['1,1', '2,1', '3,x', '4,1', '5,2']), (step) => step.skip({ max: 1 }));
  expect(result.error.message).toMatch(
    /^\S+ line 4, column "key".*\n.*allows 1 bad record, and this group counts as 4/,
  );
});

test('keys are equal by value, and a filtered group counts with all its records', async () => {
  const days = [1, 1, 2, 2, 2].map((day) => ({ at: new Date(2026, 0, day) }));
  const job = defineJob(unique('days')).step('load', (step) =>
    step
      .readFrom(arrayReader(days))
      .groupBy(({ at }) => [at])
      .processWith((group) => (group.length === 3 ? null : group))
      .writeTo(customWriter(() => {})),
  );
  expect((await engine.run(job)).steps).toMatchObject([{ itemsRead: 5, itemsWritten: 2, itemsFiltered: 3 }]);
});

test('mistakes are named', async () => {
  expect((await run(arrayReader([{ kye: 1 }]))).result.error.message).toContain('groupBy() returned undefined');
  const late = (step) => step.readFrom(arrayReader([])).processWith(String).groupBy(String);
  expect(() => defineJob('late').step('load', late)).toThrow('straight after readFrom()');
});
