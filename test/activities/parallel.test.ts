import { describe, expect, test } from 'vitest';
import {
  arrayReader,
  csvWriter,
  customReader,
  customWriter,
  defineJob,
  RecordError,
  tableWriter,
} from '../../src/index.js';
import { collect, latch, range, unique, until, useEngine } from '../support/engine.js';
import { numbersFile, numbersReader, numbersTable } from '../support/tables.js';
import { temporalClient } from '../support/workflows.js';

const engine = useEngine({ progressInterval: 100 });
const items = (count) => arrayReader(range(count).map((n) => ({ n })));
const nowhere = customWriter(() => {});

/** Holds callers until `count` of them wait at once, and tracks the most that ever did. */
function meeting(count) {
  const met = latch();
  const state = { present: 0, most: 0 };
  const attend = async (item) => {
    state.most = Math.max(state.most, ++state.present);
    if (state.present === count) met.open();
    await met;
    await new Promise((resolve) => setTimeout(resolve, item.n % 3));
    state.present--;
    return item;
  };
  return { state, attend };
}

describe('a parallel step', () => {
  test('runs as many lanes as it is given, over more partitions', async () => {
    const t = await numbersTable(engine);
    const { state, attend } = meeting(3);
    const job = defineJob(unique('job')).step('copy', (step) =>
      step.readFrom(items(120)).processWith(attend).writeTo(tableWriter(t.table)).chunkSize(4).parallel(3),
    );
    const { steps, executionId } = await engine.run(job);
    expect(steps).toMatchObject([{ success: true, itemsRead: 120, itemsWritten: 120 }]);
    expect(await t.values()).toEqual(range(120));
    expect(state.most).toBe(3);
    expect(
      await engine.column('select count(distinct partition)::int from towpath.steps where execution_id = $1', [
        executionId,
      ]),
    ).toEqual([12]);
  });

  test('stops its other partitions at their next chunk when one fails, and resumes with other lanes', async () => {
    const t = await numbersTable(engine);
    const name = unique('job');
    const { attend } = meeting(2);
    let seen = [];
    const hasFailed = () =>
      engine.column('select 1 from towpath.checkpoints where failure is not null').then((rows) => rows.length);
    const jobWith = (lanes, process) =>
      defineJob(name).step('copy', (step) =>
        step
          .readFrom(items(80))
          .processWith((item) => (seen.push(item.n), process(item)))
          .writeTo(tableWriter(t.table))
          .chunkSize(2)
          .parallel(lanes),
      );
    const failed = await engine.run(
      jobWith(2, async (item) => {
        await attend(item);
        if (item.n === 3) throw new Error('first cause');
        if (item.n === 11) await until(hasFailed);
        return item;
      }),
    );
    expect(failed.error.message).toBe('record 3: first cause');
    expect(await t.values()).toEqual([1, 2, 11, 12]);

    seen = [];
    expect((await engine.run(jobWith(5, (item) => item))).steps).toMatchObject([{ success: true, itemsRead: 80 }]);
    expect(seen).toHaveLength(76);
    expect(await t.values()).toEqual(range(80));
  });

  test.each([
    [8, 'completed', 8],
    [3, 'failed', 3],
  ])(
    'with 8 bad records met side by side and a budget of %i has %s, having skipped %i',
    async (max, status, skipped) => {
      const { attend } = meeting(4);
      const job = defineJob(unique('job')).step('copy', (step) =>
        step
          .readFrom(items(32))
          .processWith(attend)
          .processWith((item) => (item.n <= 16 && item.n % 2 === 1 ? Promise.reject(new RecordError('odd')) : item))
          .writeTo(nowhere)
          .skip({ max })
          .chunkSize(2)
          .parallel(4),
      );
      const result = await engine.run(job);
      expect(result).toMatchObject({ status, steps: [{ errorsSkipped: skipped }] });
      const rejects = await collect(engine.client.rejects(result.executionId));
      expect([rejects.filter(({ fatal }) => !fatal).length, rejects.filter(({ fatal }) => fatal).length]).toEqual([
        skipped,
        status === 'failed' ? 1 : 0,
      ]);
    },
  );

  test('splits one CSV file, with the right line numbers', async () => {
    const t = await numbersTable(engine);
    const bad = [7, 150_000, 299_999];
    const file = numbersFile(range(300_000).map((n) => (bad.includes(n) ? 'x' : n)));
    const job = defineJob(unique('job')).step('copy', (step) =>
      step.readFrom(numbersReader(file)).writeTo(tableWriter(t.table)).skip({ max: 3 }).parallel(2),
    );
    const { executionId } = await engine.run(job);
    expect(await engine.query(`select count(*)::int as rows, count(distinct n)::int as keys from ${t.name}`)).toEqual([
      { rows: 299_997, keys: 299_997 },
    ]);
    expect((await collect(engine.client.rejects(executionId))).map(({ line }) => line)).toEqual(bad.map((n) => n + 1));
    expect(
      (await engine.column('select max(partition) from towpath.steps where execution_id = $1', [executionId]))[0],
    ).toBeGreaterThan(1);
  });

  test("takes a custom reader's partitions", async () => {
    const written = [];
    const reader = customReader(
      function* (cursor = 0, { partition }) {
        for (let n = cursor + 1; n <= 2; n++) yield [`${partition.region}${n}`, n];
      },
      { partitions: () => ['n', 's', 'w'].map((region) => ({ region })) },
    );
    await engine.run(
      defineJob(unique('job')).step('copy', (step) =>
        step
          .readFrom(reader)
          .writeTo(customWriter((all) => written.push(...all)))
          .parallel(2),
      ),
    );
    expect(written.sort()).toEqual(['n1', 'n2', 's1', 's2', 'w1', 'w2']);
  });

  test('is refused, when it is defined or else when it starts, if it cannot be split', async () => {
    const define = (reader, writer) =>
      defineJob(unique('job')).step('copy', (step) => step.readFrom(reader).writeTo(writer).parallel(2));
    expect(() =>
      define(
        customReader(() => []),
        nowhere,
      ),
    ).toThrow('its customReader cannot be split');
    const solitary = { ...csvWriter('out.csv'), splittable: false };
    expect(() => define(items(1), solitary)).toThrow('lanes cannot share its csvWriter');
    expect((await engine.run(define(items(1), () => solitary))).error.message).toContain(
      'lanes cannot share its csvWriter',
    );
  });

  test('sums its progress over partitions, for the client, the query and the log', async () => {
    const release = latch();
    const job = defineJob(unique('job')).step('copy', (step) =>
      step
        .readFrom(items(80))
        .processWith((item) => (item.n > 60 ? release.then(() => item) : item))
        .writeTo(nowhere)
        .chunkSize(5)
        .parallel(2),
    );
    const handle = await engine.start(job);
    const workflow = (await temporalClient()).workflow.getHandle(handle.workflowId);
    const sources = [
      () => handle.progress(),
      () => workflow.query('progress'),
      () => engine.logs.findLast((entry) => entry.job === job.name && entry.event === 'progress'),
    ];
    for (const source of sources) {
      const progress = await until(async () => (await source())?.itemsRead === 60 && source());
      expect(progress).toMatchObject({ step: 'copy', total: 80, itemsWritten: 60 });
      expect(progress.rate).toBeGreaterThan(0);
      expect(progress.secondsRemaining).toBeGreaterThan(0);
    }
    release.open();
    await handle.result();
  });
});

test('a concurrent processor has that many calls waiting, and keeps the order for the next and for the writer', async () => {
  const { state, attend } = meeting(5);
  const [next, written] = [[], []];
  const job = defineJob(unique('job')).step('copy', (step) =>
    step
      .readFrom(items(40))
      .processWith(attend, { concurrency: 5 })
      .processWith(({ n }) => (next.push(n), n % 10 === 0 ? null : n))
      .writeTo(customWriter((all) => written.push(...all)))
      .chunkSize(20),
  );
  expect((await engine.run(job)).steps).toMatchObject([{ itemsWritten: 36, itemsFiltered: 4 }]);
  expect([state.most, next, written]).toEqual([5, range(40), range(40).filter((n) => n % 10)]);
});

describe('a throttle', () => {
  test('by rate holds over all lanes together', async () => {
    const times = [];
    const job = defineJob(unique('job')).step('copy', (step) =>
      step
        .readFrom(items(160))
        .processWith((item) => (times.push(Date.now()), item))
        .writeTo(nowhere)
        .throttle({ perSecond: 100 })
        .parallel(4),
    );
    const started = Date.now();
    await engine.run(job);
    // A lower bound, which no slow machine can break. Time given back by the last chunk of a lane may be used early.
    expect(times).toHaveLength(160);
    expect(times.at(-1) - started).toBeGreaterThanOrEqual(1500 - 4 * 100);
  });

  test('by condition lets no chunk through while that holds', async () => {
    const events = [];
    const answers = [false, true, true, false];
    const job = defineJob(unique('job')).step('copy', (step) =>
      step
        .readFrom(items(3))
        .writeTo(customWriter(() => events.push('chunk')))
        .throttle({ while: () => (events.push(answers[0]), answers.shift()), checkEvery: 1 })
        .chunkSize(2),
    );
    await engine.run(job);
    expect(events).toEqual([false, 'chunk', true, true, false, 'chunk']);
  });
});
