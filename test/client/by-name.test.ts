// A client that has none of the jobs' code.
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { z } from 'zod';
import { ConfigurationError, createClient, defineJob, NotFoundError } from '../../src/index.js';
import { latch, unique, useEngine } from '../support/engine.js';

const engine = useEngine();
let bare;
beforeAll(() => void (bare = createClient({ ...engine.config, jobs: undefined })));
afterAll(() => bare.close());

function define(tasklet, options = {}) {
  const params = z.object({
    day: z.date(),
    size: z
      .number()
      .transform((size) => size * 2)
      .default(2),
    by: z.string().optional(),
  });
  return engine.add(
    defineJob(unique('job'), { params, nonIdentifying: ['by'], ...options }).step('work', (step) =>
      step.execute(tasklet),
    ),
  );
}

test("the worker's schema reads the parameters once, and gives the identity that the code would", async () => {
  const seen = [];
  const job = define(({ params }) => void seen.push(params));
  const { executionId } = await bare.run(job.name, { day: '2026-01-02', size: 4, by: 'web' });
  expect(seen).toEqual([{ day: new Date('2026-01-02'), size: 8, by: 'web' }]);

  const refusal = { name: 'RefusalError', reason: 'completed', executionId };
  const same = { day: new Date('2026-01-02'), size: 4, by: 'other' };
  await expect(engine.client.start(job, same)).rejects.toMatchObject(refusal);
  await expect(bare.start(job.name, same)).rejects.toMatchObject(refusal);
  expect((await bare.run(job.name, same, { again: true })).status).toBe('completed');
});

test('of starts that race, with and without the code, one runs', async () => {
  const release = latch();
  const job = define(() => release);
  const starts = await Promise.allSettled(
    [bare, bare, engine.client, bare].map((client) => client.start(job.name, { day: '2026-01-02' })),
  );
  release.open();
  const [winner, ...others] = starts.filter(({ status }) => status === 'fulfilled').map(({ value }) => value);
  expect(others).toEqual([]);
  expect(starts.flatMap(({ reason }) => reason?.reason ?? [])).toEqual(['running', 'running', 'running']);
  expect((await winner.result()).status).toBe('completed');
});

test('a wrong name or parameter throws as it would with the code, and nothing has started', async () => {
  const job = define(() => {});
  const errorOf = (client, ...args) => client.start(...args).catch((error) => [error.constructor, error.message]);
  for (const [args, type] of [
    [[`${job.name}x`], NotFoundError],
    [[job.name], ConfigurationError],
    [[job.name, { day: 'soon' }], ConfigurationError],
    [[job.name, { day: '2026-01-02', szie: 1 }], ConfigurationError],
    [[job.name, { day: '2026-01-02', by: 'postgres://a:hunter2@b/c' }], ConfigurationError],
    [[job.name, 'text'], ConfigurationError],
  ]) {
    const error = await errorOf(bare, ...args);
    expect([error[0], error]).toEqual([type, await errorOf(engine.client, ...args)]);
  }
  expect(await engine.query('select from towpath.executions where job = $1', [job.name])).toEqual([]);
});

test('a failed job is restarted with its stored parameters, unless it is not restartable', async () => {
  const sizes = [];
  const job = define(({ params }) => (sizes.push(params.size) === 1 ? Promise.reject(new Error('no')) : undefined));
  const failed = await bare.run(job.name, { day: '2026-01-02', size: 4 });
  expect([(await (await bare.restart(failed.executionId)).result()).status, sizes]).toEqual(['completed', [8, 8]]);

  const once = define(() => Promise.reject(new Error('no')), { restartable: false });
  await bare.run(once.name, { day: '2026-01-02' });
  await expect(bare.start(once.name, { day: '2026-01-02' })).rejects.toMatchObject({ reason: 'not-restartable' });
});

test('with no worker, start says so', async () => {
  const lonely = createClient({ ...engine.config, jobs: undefined, taskQueue: unique('empty') });
  onTestFinished(() => lonely.close());
  await expect(lonely.start('any')).rejects.toThrow(/^Job "any" was not started: .* none answered within 30 seconds/);
});
