import { describe, expect, test } from 'vitest';
import { arrayReader, customWriter, defineJob, RecordError } from '../../src/index.js';
import { range, unique, useEngine } from '../support/engine.js';

let events = [];
const engine = useEngine({
  listeners: { beforeJob: ({ job }) => job.startsWith('heard') && events.push('all: beforeJob') },
  services({ job, executionId, onDispose }) {
    if (job.startsWith('serviced')) {
      events.push(`make ${executionId}`);
      onDispose(() => events.push('dispose first'));
      onDispose(async () => events.push('dispose second'));
    }
    if (job.includes('broken')) throw new Error('no mail server');
    return { id: executionId };
  },
});
const note = (text) => () => void events.push(text);
const taken = () => events.splice(0);
const failWhile = (condition) => () => (condition() ? Promise.reject(new Error('no')) : undefined);

describe('a step', () => {
  test('is left out by when, and stays so on a resume', async () => {
    events = [];
    let isFirst = true;
    const job = defineJob(unique('job'))
      .step('count', (step) => step.execute(() => 0))
      .step('maybe', (step) => step.when(({ results }) => results.count > 0 || !isFirst).execute(note('maybe')))
      .step('last', (step) => step.execute(failWhile(() => isFirst)));
    expect((await engine.run(job)).steps.map(({ name }) => name)).toEqual(['count', 'last']);
    isFirst = false;
    expect((await engine.run(job)).status).toBe('completed');
    expect(events).toEqual([]);
  });

  test('marked always cleans up after a failure, and again after the resume', async () => {
    events = [];
    let isBroken = true;
    const job = defineJob(unique('job'))
      .step('work', (step) => step.execute(failWhile(() => isBroken)))
      .step('more', (step) => step.execute(note('more')))
      .step('clean', (step) => step.execute(note('clean')).always());
    const failed = await engine.run(job);
    expect(failed).toMatchObject({ status: 'failed', steps: [{ success: false }, { name: 'clean', success: true }] });
    expect(taken()).toEqual(['clean']);
    isBroken = false;
    expect((await engine.run(job)).status).toBe('completed');
    expect(taken()).toEqual(['more', 'clean']);
  });

  test('marked always that fails too leaves the job its first cause', async () => {
    const job = defineJob(unique('job'))
      .step('work', (step) => step.execute(() => Promise.reject(new Error('first'))))
      .step('clean', (step) => step.execute(() => Promise.reject(new Error('second'))).always());
    const { error, executionId } = await engine.run(job);
    expect(error.message).toBe('first');
    const causes = await engine.column(
      'select error from towpath.step_executions where execution_id = $1 order by position',
      [executionId],
    );
    expect(causes.map((cause) => (cause.message ? cause : JSON.parse(cause)).message)).toEqual(['first', 'second']);
  });

  test('with allowStartIfComplete runs in every resume, and one with a startLimit only so often', async () => {
    events = [];
    const keys = new Set();
    const job = defineJob(unique('job'))
      .step('once', (step) => step.execute(note('once')))
      .step('each', (step) =>
        step.execute(({ idempotencyKey }) => void keys.add(idempotencyKey)).allowStartIfComplete(),
      )
      .step('limited', (step) =>
        step.execute(() => (events.push('limited'), Promise.reject(new Error('no')))).startLimit(2),
      );
    await engine.run(job);
    await engine.run(job);
    expect((await engine.run(job)).error).toMatchObject({
      type: 'StartLimitError',
      message: expect.stringContaining('"limited" may be started 2 times'),
    });
    expect(events).toEqual(['once', 'limited', 'limited']);
    expect(keys.size).toBe(3);
  });

  test('fails when its result is too large to keep', async () => {
    const job = defineJob(unique('job')).step('big', (step) => step.execute(() => 'x'.repeat(70_000)));
    expect((await engine.run(job)).error.message).toContain('The result of step "big" exceeds 64 kB');
  });
});

describe('listeners', () => {
  const listeners = {
    beforeJob: note('beforeJob'),
    beforeStep: ({ name }) => events.push(`beforeStep ${name}`),
    afterChunk: ({ itemsRead, itemsWritten }) => events.push(`afterChunk ${itemsWritten}/${itemsRead}`),
    onSkip: ({ position }) => events.push(`onSkip ${position}`),
    onRetry: ({ attempt, error }) => events.push(`onRetry ${attempt} ${error.message}`),
    afterStep: ({ name, status, itemsRead, error }) =>
      events.push(`afterStep ${name} ${status} ${itemsRead} ${error?.message ?? ''}`.trim()),
    afterJob: ({ status }) => events.push(`afterJob ${status}`),
  };

  test('hear of everything once and in order, a stop and a failure included', async () => {
    events = [];
    let failures = 1;
    const job = defineJob(unique('heard'), { listeners })
      .step('copy', (step) =>
        step
          .readFrom(arrayReader(range(5)))
          .processWith((n) => {
            if (n === 2) throw new RecordError('bad');
            if (n === 3 && failures-- > 0) throw new Error('busy');
            return n;
          })
          .writeTo(customWriter(() => {}))
          .skip({ max: 1 })
          .retry({ maxAttempts: 2, delay: 1 })
          .chunkSize(3),
      )
      .step('fail', (step) => step.execute(failWhile(() => true)));
    const opening = ['all: beforeJob', 'beforeJob', 'beforeStep copy'];

    await engine.run(job, {}, { limit: 3 });
    expect(taken()).toEqual([
      ...opening,
      'onRetry 1 busy',
      'onSkip record 2',
      'afterChunk 2/3',
      'afterStep copy stopped 3',
      'afterJob stopped',
    ]);
    await engine.run(job);
    expect(taken()).toEqual([
      ...opening,
      'afterChunk 2/2',
      'afterStep copy completed 5',
      'beforeStep fail',
      'afterStep fail failed 0 no',
      'afterJob failed',
    ]);
  });

  test.each([
    ['beforeJob', 'failed'],
    ['beforeStep', 'failed'],
    ['afterStep', 'completed'],
    ['afterJob', 'completed'],
  ])('an error from %s leaves the job %s', async (hook, status) => {
    const job = defineJob(unique('job'), { listeners: { [hook]: () => Promise.reject(new Error('deaf')) } }).step(
      'work',
      (step) => step.execute(() => {}),
    );
    expect((await engine.run(job)).status).toBe(status);
    expect(engine.logs).toContainEqual(
      expect.objectContaining({ job: job.name, level: 'error', error: { type: 'Error', message: 'deaf' } }),
    );
  });
});

describe('services', () => {
  test('are made once for a run, and disposed of when it has failed', async () => {
    events = [];
    const use = ({ services }) => void events.push(`use ${services.id}`);
    const job = defineJob(unique('serviced'), { listeners: { afterJob: (_, ctx) => use(ctx) } })
      .step('one', (step) => step.execute(use))
      .step('two', (step) => step.execute((ctx) => (use(ctx), Promise.reject(new Error('no')))));
    for (let run = 0; run < 2; run++) {
      const { executionId: id } = await engine.run(job);
      expect(taken()).toEqual([`make ${id}`, ...Array(3 - run).fill(`use ${id}`), 'dispose second', 'dispose first']);
    }
  });

  test('that cannot be made fail the job, and what was made is disposed of', async () => {
    events = [];
    const result = await engine.run(defineJob(unique('serviced_broken')).step('one', (step) => step.execute(() => {})));
    expect(result.error.message).toBe('no mail server');
    expect(events).toEqual([`make ${result.executionId}`, 'dispose second', 'dispose first']);
  });
});

test('log entries carry the job, the step and the execution', async () => {
  const job = defineJob(unique('job')).step('talk', (step) => step.execute(({ log }) => log.warn('hello', { n: 1 })));
  const { executionId } = await engine.run(job);
  expect(engine.logs).toContainEqual({
    level: 'warn',
    message: 'hello',
    job: job.name,
    step: 'talk',
    executionId,
    n: 1,
  });
});
