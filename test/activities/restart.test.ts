import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import {
  arrayReader,
  createClient,
  customReader,
  customWriter,
  defineJob,
  RecordError,
  tableWriter,
} from '../../src/index.js';
import { latch, range, unique, useEngine } from '../support/engine.js';
import { numbersFile, numbersReader, numbersTable } from '../support/tables.js';

const engine = useEngine();
const dated = { params: z.object({ day: z.string(), note: z.string().optional() }), nonIdentifying: ['note'] };
const doing = (work, options = dated) => defineJob(unique('job'), options).step('work', (step) => step.execute(work));
const failing = () => Promise.reject(new Error('no'));

test.each([1000, 333])(
  'after a failure at record 5,001 of 10,000, a run with chunks of %i begins at the failed chunk',
  async (chunkSize) => {
    const t = await numbersTable(engine);
    const file = numbersFile(range(10_000).map((n) => (n === 5001 ? 'oops' : n)));
    let seen = [];
    let preparations = 0;
    const job = defineJob(unique('job'))
      .step('prepare', (step) => step.execute(() => ({ count: ++preparations, at: new Date(5), big: 7n })))
      .step('import', (step) =>
        step
          .readFrom(numbersReader(file))
          .processWith((item) => (seen.push(item.n), item))
          .writeTo(tableWriter(t.table))
          .chunkSize(1000),
      )
      .step('report', (step) => step.execute(({ results }) => void seen.push(results.prepare)));
    expect(await engine.run(job)).toMatchObject({ status: 'failed', steps: [{}, { itemsRead: 5000 }] });

    // Failing on the first record after a resume must not lose the cursor.
    expect(await engine.run(job)).toMatchObject({ status: 'failed', steps: [{ success: true }, { itemsRead: 5000 }] });

    numbersFile(range(10_000), file);
    seen = [];
    const result = await engine.run(job, {}, { chunkSize });
    expect(result).toMatchObject({ success: true, steps: [{}, { itemsRead: 10_000, itemsWritten: 10_000 }, {}] });
    expect(seen).toEqual([...range(5000, 5001), { count: 1, at: new Date(5), big: 7n }]);
    expect(await t.values()).toEqual(range(10_000));
  },
);

test('a file changed before the checkpoint is refused, and --from-start is the way out', async () => {
  const t = await numbersTable(engine);
  const file = numbersFile([1, 2, 'x', 4]);
  const job = defineJob(unique('job')).step('import', (step) =>
    step.readFrom(numbersReader(file)).writeTo(tableWriter(t.table)).chunkSize(2),
  );
  await engine.run(job);
  numbersFile([9, 2, 3, 4], file);
  expect((await engine.run(job)).error).toMatchObject({
    type: 'DataSourceError',
    message: expect.stringContaining('--from-start'),
  });
  expect((await engine.run(job, {}, { fromStart: true })).steps).toMatchObject([{ success: true, itemsRead: 4 }]);
  expect(await t.values()).toEqual([1, 2, 2, 3, 4, 9]);
});

test('a restart by a person has a fresh skip budget, and its totals are those of the instance', async () => {
  const job = defineJob(unique('job')).step('import', (step) =>
    step
      .readFrom(arrayReader(range(12)))
      .processWith((n) => (n % 3 === 0 ? Promise.reject(new RecordError('no')) : n))
      .writeTo(customWriter(() => {}))
      .skip({ max: 2 })
      .chunkSize(3),
  );
  expect(await engine.run(job)).toMatchObject({ status: 'failed', steps: [{ itemsRead: 6, errorsSkipped: 2 }] });
  expect(await engine.run(job)).toMatchObject({ status: 'completed', steps: [{ itemsRead: 12, errorsSkipped: 4 }] });
});

test('a stop ends at a chunk boundary, and the resume repeats no record', async () => {
  const written = [];
  const stop = new AbortController();
  let isEndless = true;
  const reader = customReader(function* (cursor = 0) {
    for (let n = cursor + 1; isEndless || n <= last; n++) yield [n, n];
  });
  const writer = customWriter((numbers) => written.push(...numbers) >= 30 && stop.abort());
  const job = defineJob(unique('job')).step('copy', (step) => step.readFrom(reader).writeTo(writer).chunkSize(10));
  const stopped = await engine.run(job, {}, { signal: stop.signal });
  expect(stopped).toMatchObject({ status: 'stopped', steps: [{ success: false, itemsRead: written.length }] });

  const last = written.length + 15;
  isEndless = false;
  expect((await engine.run(job)).status).toBe('completed');
  expect(written).toEqual(range(last));
});

test('a chunk that is slow to stop is given up through its signal, and a reader that then ends early is not done', async () => {
  const waiting = latch();
  let waits = true;
  const reader = customReader(async function* (cursor = 0, { signal }) {
    for (let n = cursor + 1; n <= 8; n++) {
      if (n === 6 && waits)
        return await new Promise((resolve) => (waiting.open(), signal.addEventListener('abort', resolve)));
      yield [n, n];
    }
  });
  const job = defineJob(unique('job')).step('copy', (step) =>
    step
      .readFrom(reader)
      .writeTo(customWriter(() => {}))
      .chunkSize(4),
  );
  const handle = await engine.start(job);
  await waiting;
  await handle.stop();
  expect(await handle.result()).toMatchObject({ status: 'stopped', steps: [{ itemsRead: 4 }] });
  waits = false;
  expect(await engine.run(job)).toMatchObject({ status: 'completed', steps: [{ itemsRead: 8 }] });
});

describe('an instance', () => {
  test('that has completed is refused, whatever its other parameters, unless asked for again', async () => {
    let runs = 0;
    const job = doing(() => runs++);
    const { executionId } = await engine.run(job, { day: 'mon' });
    await expect(engine.run(job, { day: 'mon', note: 'x' })).rejects.toMatchObject({
      name: 'RefusalError',
      reason: 'completed',
      executionId,
    });
    await engine.run(job, { day: 'tue' });
    await engine.run(job, { day: 'mon' }, { again: true });
    expect(runs).toBe(3);
  });

  test.each([
    ['is repeatable', { ...dated, repeatable: true }, { day: 'mon' }],
    ['has no identifying parameters', {}, {}],
  ])('of a job that %s begins anew', async (_, options, params) => {
    let runs = 0;
    const job = doing(() => runs++, options);
    await engine.run(job, params);
    await engine.run(job, params);
    expect(runs).toBe(2);
  });

  test('of a job that is not restartable is not resumed', async () => {
    const job = doing(failing, { restartable: false });
    await engine.run(job);
    await expect(engine.run(job)).rejects.toMatchObject({ reason: 'not-restartable' });
    expect((await engine.run(job, {}, { fromStart: true })).status).toBe('failed');
  });

  test('that is started many times at once runs once', async () => {
    const release = latch();
    let runs = 0;
    const job = engine.add(doing(() => (runs++, release)));
    const other = createClient(engine.config);
    const starts = await Promise.allSettled(
      [engine.client, other, engine.client, other].map((client) => client.start(job, { day: 'mon' })),
    );
    const [handle, ...more] = starts.filter(({ status }) => status === 'fulfilled').map(({ value }) => value);
    expect(more).toEqual([]);
    expect(starts.filter(({ status }) => status === 'rejected').map(({ reason }) => reason)).toMatchObject(
      Array(3).fill({ reason: 'running', executionId: handle.executionId }),
    );
    release.open();
    expect((await handle.result()).status).toBe('completed');
    expect(runs).toBe(1);
    await other.close();
  });
});

describe('a resume under changed steps', () => {
  const ran = [];
  const jobOf = (name, steps) =>
    steps.reduce(
      (job, spec) =>
        job.step(spec.replace('!', ''), (step) =>
          step.execute(spec.endsWith('!') ? failing : () => void ran.push(spec)),
        ),
      defineJob(name),
    );

  test.each([
    ['a step added after those that have run', ['a', 'b', 'new', 'c'], ['new', 'c']],
    ['a finished step removed', ['b', 'c'], ['c']],
    ['a step that has done nothing renamed', ['a', 'b', 'other'], ['other']],
  ])('works with %s', async (_, steps, expected) => {
    const name = unique('job');
    await engine.run(jobOf(name, ['a', 'b', 'c!']));
    ran.length = 0;
    expect((await engine.run(jobOf(name, steps))).status).toBe('completed');
    expect(ran).toEqual(expected);
  });

  test.each([
    ['a finished step renamed', ['a', 'bee', 'c'], 'step "b" has run, and "bee" may be that step under a new name'],
    ['a step put before one that has run', ['a', 'c', 'b'], 'step "c" now comes before "b"'],
  ])('is refused with %s', async (_, steps, message) => {
    const name = unique('job');
    await engine.run(jobOf(name, ['a', 'b', 'c!']));
    await expect(engine.run(jobOf(name, steps))).rejects.toThrow(message);
  });

  test('is refused when a partly done step is gone, or has another kind of reader', async () => {
    const name = unique('job');
    const copy = (step, reader) =>
      defineJob(name).step(step, (s) => s.readFrom(reader).writeTo(customWriter(() => {})));
    await engine.run(copy('load', arrayReader(range(5))), {}, { limit: 2 });
    await expect(engine.run(copy('other', arrayReader(range(5))))).rejects.toThrow('step "load" is partly done');
    const { error } = await engine.run(copy('load', numbersReader(numbersFile(range(5)))));
    expect(error.message).toContain('cannot go on with a csvReader');
  });
});

test('an idempotency key stays with its record or set of records, and with no other', async () => {
  const file = numbersFile(range(6));
  const [byRecord, bySet] = [[], []];
  let failAt = 3;
  const job = defineJob(unique('job')).step('send', (step) =>
    step
      .readFrom(numbersReader(file))
      .processWith(({ n }, { idempotencyKey }) => (byRecord.push([idempotencyKey, n]), n))
      .writeTo(
        customWriter((numbers, { idempotencyKey }) => {
          bySet.push([idempotencyKey, numbers.join()]);
          if (numbers.includes(failAt)) throw new Error('down');
          if (numbers.includes(5)) throw new RecordError('no');
        }),
      )
      .skip({ max: 1 })
      .chunkSize(2),
  );
  await engine.run(job);
  await engine.run(job);
  await engine.run(job, {}, { chunkSize: 3 });
  numbersFile([1, 2, 30, 4, 5, 6], file);
  failAt = 0;
  expect((await engine.run(job, {}, { chunkSize: 3 })).status).toBe('completed');

  expect(bySet.map(([, set]) => set)).toEqual(['1,2', '3,4', '3,4', '3,4,5', '30,4,5', '30', '4,5', '4', '5', '6']);
  for (const pairs of [byRecord, bySet]) {
    const distinct = (pick) => new Set(pairs.map(pick)).size;
    expect([distinct(([key]) => key), distinct(([, what]) => what)]).toEqual([distinct(String), distinct(String)]);
  }
});
