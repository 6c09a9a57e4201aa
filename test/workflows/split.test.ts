import { expect, onTestFinished, test } from 'vitest';
import { defineJob } from '../../src/index.js';
import { latch, range, unique, until, useEngine } from '../support/engine.js';
import { historiesOf, temporalClient } from '../support/workflows.js';
import { aborted, copying, states } from './support.js';

const engine = useEngine({ sliceDuration: 0 });
const statesOf = async ({ executionId }) => states(await engine.client.status(executionId));

test('the steps of a split run at once, each heard of once, and later steps get their results', async () => {
  const [left, right, heard] = [latch(), latch(), []];
  const listeners = {
    beforeStep: ({ name }) => heard.push(`before ${name}`),
    afterStep: ({ name, status }) => heard.push(`${status} ${name}`),
  };
  const job = defineJob(unique('job'), { listeners })
    .step('first', (step) => step.execute(() => 1))
    .split({
      left: (step) => step.execute(async ({ results }) => (left.open(), await right, results.first + 1)),
      right: (step) => step.execute(async ({ results }) => (right.open(), await left, results.first + 2)),
      unwanted: (step) => step.when(() => false).execute(() => heard.push('unwanted')),
    })
    .step('last', (step) => step.execute(({ results }) => void heard.push(results.left * results.right)));
  const { status, steps } = await engine.run(job);
  expect([status, steps.map(({ name }) => name)]).toEqual(['completed', ['first', 'left', 'right', 'last']]);
  expect([heard.slice(0, 2), heard.slice(2, 6).sort(), heard.slice(6)]).toEqual([
    ['before first', 'completed first'],
    ['before left', 'before right', 'completed left', 'completed right'],
    ['before last', 6, 'completed last'],
  ]);
});

test('the first failure stops the others and is the cause, and a resume runs only the unfinished', async () => {
  let isBroken = true;
  const [calls, rows, isWaiting, hasStopped] = [[], [], latch(), latch()];
  const quick = latch();
  const hold = async (n, context) => (isBroken && n === 3 && (isWaiting.open(), await aborted(context)), n);
  const job = defineJob(unique('job'), { listeners: { afterStep: ({ name }) => name === 'quick' && quick.open() } })
    .split({
      quick: (step) => step.execute(() => void calls.push('quick')),
      again: (step) =>
        step
          .execute(() => void calls.push('again'))
          .allowStartIfComplete()
          .always(),
      copy: copying(rows, 6, hold),
      late: (step) =>
        step.execute(async (context) => {
          if (!isBroken) return;
          await aborted(context);
          hasStopped.open();
          throw new Error('second');
        }),
      clean: (step) =>
        step.execute(async ({ signal }) => void (await hasStopped, calls.push(`clean ${signal.aborted}`))).always(),
      broken: (step) =>
        step.execute(async () => {
          await Promise.all([isWaiting, quick]);
          if (isBroken) throw new RangeError('first');
        }),
    })
    .step('next', (step) => step.execute(() => void calls.push('next')));

  const failed = await engine.run(job);
  expect(failed.error).toEqual({ type: 'RangeError', message: 'first' });
  expect(await statesOf(failed)).toEqual({
    ...{ quick: 'completed', again: 'completed', copy: 'stopped', late: 'stopped' },
    ...{ clean: 'completed', broken: 'failed', next: 'pending' },
  });
  expect(failed.steps.filter(({ stopped }) => stopped).map(({ name }) => name)).toEqual(['copy', 'late']);
  expect(calls.splice(0).sort()).toEqual(['again', 'clean false', 'quick']);

  isBroken = false;
  expect((await engine.run(job)).status).toBe('completed');
  expect([calls, rows]).toEqual([['again', 'next'], range(6)]);
});

test('a stop reaches every step, whose progress is shown alone and summed', async () => {
  let isHeld = true;
  const [a, b] = [[], []];
  const holdAt = (at) => async (n, context) => (isHeld && n === at && (await aborted(context)), n);
  const job = defineJob(unique('job')).split({ a: copying(a, 6, holdAt(3)), b: copying(b, 8, holdAt(5)) });
  const handle = await engine.start(job);
  await until(async () => (await handle.progress())?.itemsRead === 6);
  const parts = [
    { step: 'a', itemsRead: 2, total: 6 },
    { step: 'b', itemsRead: 4, total: 8 },
  ];
  expect(await handle.progress()).toMatchObject({ step: 'a + b', total: 14, parts });
  expect(states(await engine.client.stop(handle.executionId))).toEqual({ a: 'stopped', b: 'stopped' });
  isHeld = false;
  expect((await engine.run(job)).status).toBe('completed');
  expect([a, b]).toEqual([range(6), range(8)]);
});

test('a limit is exact over a split, and a dry run delivers nothing', async () => {
  const [a, b] = [[], []];
  const job = defineJob(unique('job')).split({ a: copying(a), b: (step) => copying(b)(step).parallel(2) });
  expect((await engine.run(job, {}, { dryRun: true })).steps.map(({ itemsRead }) => itemsRead)).toEqual([6, 6]);
  expect((await engine.run(job, {}, { limit: 7 })).status).toBe('stopped');
  expect([a, b]).toEqual([range(6), [1]]);
  expect((await engine.run(job)).status).toBe('completed');
  expect([a, b.sort()]).toEqual([range(6), range(6)]);
});

test('a split continues as new, but not while that would leave a step idle beside a tasklet', async () => {
  engine.config.slicesPerRun = 1;
  onTestFinished(() => delete engine.config.slicesPerRun);
  const [a, b, heard] = [[], [], []];
  const job = defineJob(unique('job'), { listeners: { afterStep: ({ name }) => heard.push(name) } }).split({
    waits: (step) => step.execute(() => until(() => a.length === 6)),
    a: copying(a),
    b: copying(b, 20),
  });
  const handle = await engine.start(job);
  expect((await handle.result()).status).toBe('completed');
  expect([a, b, heard.sort()]).toEqual([range(6), range(20), ['a', 'b', 'waits']]);
  expect((await historiesOf(await temporalClient(), handle.workflowId)).length).toBeGreaterThan(1);
});

test('a resume takes a split in another order, with more steps or undone, but no new step before it', async () => {
  const name = unique('job');
  let calls = 0;
  const done = (step) => step.execute(() => void calls++).always();
  const fails = (step) => step.execute(() => Promise.reject(new Error('no'))).startLimit(2);
  await engine.run(defineJob(name).split({ done, fails }));
  await expect(engine.run(defineJob(name).step('added', done).split({ done, fails }))).rejects.toThrow(
    'step "added" now comes before "done"',
  );
  expect((await engine.run(defineJob(name).split({ added: done, fails, done }))).error.message).toBe('no');
  const undone = defineJob(name).step('fails', fails).step('done', done).step('added', done);
  expect((await engine.run(undone)).error.message).toContain('may be started 2 times');
  expect(calls).toBe(2);
});
