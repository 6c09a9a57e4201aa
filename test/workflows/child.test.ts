import { expect, onTestFinished, test } from 'vitest';
import { z } from 'zod';
import { showStatus } from '../../src/cli/terminal/executions.js';
import { createHandler, defineConfig, defineJob, RecordError } from '../../src/index.js';
import { latch, range, unique, useEngine } from '../support/engine.js';
import { historiesOf, temporalClient } from '../support/workflows.js';
import { textOf } from '../workers/guest/support.js';
import { aborted, copying, never, states } from './support.js';

// One activity slot, which a parent must leave to its child.
const engine = useEngine({ sliceDuration: 0, poolSize: 2 });
const params = z.object({ file: z.string() });
const parentOf = (child, given?) => defineJob(unique('parent')).step('nested', (step) => step.runJob(child, given));
const statuses = (job) => engine.column('select status from towpath.executions where job = $1 order by id', [job.name]);

/** A job that copies six records, and at the third does what `fault` then says. */
function faulty(fault, options = {}) {
  const control = { fault, rows: [], reached: latch() };
  const process = async (n, context) => {
    if (n === 3) await (control.reached.open(), control.fault?.(context));
    return n;
  };
  return Object.assign(control, {
    job: defineJob(unique('child'), options).step('copy', copying(control.rows, 6, process)),
  });
}
const fail = () => Promise.reject(new RangeError(['secret', 'record'].join(' ')));

test('an unlisted job runs with an execution of its own, linked from its parent, and gives its results', async () => {
  let seen;
  const heard = [];
  const skipOne = (n) => (n === 1 ? Promise.reject(new RecordError('bad')) : n);
  const inner = defineJob(unique('inner')).step('copy', (step) => copying([], 4, skipOne)(step).skip({ max: 1 }));
  const child = defineJob(unique('child'), { params, listeners: { afterJob: ({ status }) => heard.push(status) } })
    .step('name', (step) => step.execute(({ params }) => params.file))
    .step('inner', (step) => step.runJob(inner));
  const parent = parentOf(child, ({ job }) => ({ file: `${job}.csv` })).step('after', (step) =>
    step.execute(({ results }) => void (seen = results.nested)),
  );
  const result = await engine.run(parent);
  const link = result.steps[0].child;
  expect(link).toMatchObject({ job: child.name, status: 'completed', executionId: seen.executionId });
  expect(link.steps[1].child.steps).toMatchObject([{ name: 'copy', itemsWritten: 3, errorsSkipped: 1 }]);
  expect([seen.results.name, heard]).toEqual([`${parent.name}.csv`, ['completed']]);

  const shown = showStatus(await engine.client.status(result.executionId));
  expect(shown).toContain(`nested (job ${child.name}, execution ${link.executionId})`);
  expect(shown).toMatch(/nested\/inner\/copy +completed +4 +3 +0 +1/);
  expect(shown).toContain(`towpath rejects ${link.steps[1].child.executionId}`);
  const handler = createHandler(engine.client);
  const response = await handler(new Request(`http://localhost/executions/${link.executionId}`));
  expect(await response.json()).toMatchObject({ job: child.name, parentExecutionId: result.executionId });
  await expect(engine.client.run(child.name, { file: 'a' })).rejects.toThrow('There is no job');
});

test("a child's failure is its parent's, stays out of the histories, and is resumed with its first parameters", async () => {
  const child = faulty(fail, { params });
  let calls = 0;
  const parent = parentOf(child.job, () => ({ file: `${++calls}.csv` }));
  const handle = await engine.start(parent);
  const { error, steps } = await handle.result();
  expect(error.type).toBe('RangeError');
  expect(error.message).toMatch(new RegExp(`as execution ${steps[0].child.executionId}:\n.*secret record`));
  const text = textOf(await historiesOf(await temporalClient(), handle.workflowId));
  expect([text.includes('1.csv'), text.includes('secret record')]).toEqual([true, false]);

  child.fault = undefined;
  const resumed = await engine.run(parent);
  expect([child.rows, await statuses(child.job)]).toEqual([range(6), ['failed', 'completed']]);
  expect((await engine.client.status(resumed.steps[0].child.executionId)).params).toEqual({ file: '1.csv' });
});

test('a child that was finished by hand is not run again, even after a purge', async () => {
  const child = faulty(fail);
  const parent = parentOf(child.job);
  const failed = await engine.run(parent);
  child.fault = undefined;
  const byHand = await (await engine.client.restart(failed.steps[0].child.executionId)).result();
  expect(await engine.client.purge({ olderThan: 0, job: child.job.name })).toMatchObject({ instances: 0, spared: 1 });
  expect((await engine.run(parent)).steps).toMatchObject([
    { success: true, child: { executionId: byHand.executionId } },
  ]);
  expect(child.rows).toEqual(range(6));
  expect(await engine.client.purge({ olderThan: 0, job: child.job.name })).toMatchObject({ instances: 1 });
});

test('a new instance of the parent runs the child anew only where the identity rules allow', async () => {
  const child = faulty(undefined, { params });
  const parent = parentOf(child.job, { file: 'a' });
  await engine.run(parent);
  const refused = await engine.run(parent);
  expect(refused.error).toEqual({ type: 'RefusalError', message: expect.stringContaining('has already completed') });
  expect((await engine.run(parent, {}, { again: true })).status).toBe('completed');
  expect(child.rows).toEqual([...range(6), ...range(6)]);
});

test("a parent does not go on from another's half-done child, but begins anew once that other is given up", async () => {
  const child = faulty(fail);
  const [first, second] = [parentOf(child.job), parentOf(child.job)];
  const { executionId } = await engine.run(first);
  child.fault = undefined;
  expect((await engine.run(second)).error.message).toContain(`towpath restart ${executionId}`);
  await engine.client.abandon(executionId);
  expect((await engine.run(second)).status).toBe('completed');
  expect(child.rows).toEqual([1, 2, ...range(6)]);
});

test('a resume passes a completed child over, unless its step is to start again', async () => {
  const [once, twice] = [faulty(undefined), faulty(undefined, { params })];
  let calls = 0;
  const parent = parentOf(once.job)
    .step('twice', (step) => step.runJob(twice.job, { file: 'a' }).allowStartIfComplete())
    .step('last', (step) => step.execute(() => (calls++ === 0 ? fail() : undefined)));
  const [failed, resumed] = [await engine.run(parent), await engine.run(parent)];
  expect([resumed.status, once.rows.length, twice.rows.length]).toEqual(['completed', 6, 12]);
  expect(resumed.steps[0].child).toEqual(failed.steps[0].child);
});

const childId = async ({ executionId }) => (await engine.client.status(executionId)).steps[0].child.executionId;
const terminate = async (workflowId) => (await temporalClient()).workflow.getHandle(workflowId).terminate();

test.each([
  ['a stop', (handle) => handle.stop(), 'stopped', 'stopped'],
  ['a forced stop', ({ executionId }) => engine.client.stop(executionId, { force: true }), 'stopped', 'stopped'],
  ['a terminated parent', ({ workflowId }) => terminate(workflowId), 'failed', 'stopped'],
  ['a stop of the child', async (handle) => engine.client.stop(await childId(handle)), 'stopped', 'stopped'],
  ['a terminated child', (_, child) => terminate(child.name), 'failed', 'failed'],
])(
  '%s ends both, after the child has continued as new, and a resume finishes both',
  async (_, end, ofParent, ofChild) => {
    engine.config.slicesPerRun = 1;
    onTestFinished(() => delete engine.config.slicesPerRun);
    const child = faulty(aborted);
    const parent = parentOf(child.job);
    const handle = await engine.start(parent);
    await child.reached;
    expect(await handle.progress()).toMatchObject({ step: 'nested/copy', itemsRead: 2 });
    child.fault = undefined;
    await end(handle, child.job);
    expect((await handle.result()).status).toBe(ofParent);
    expect((await engine.run(parent)).status).toBe('completed');
    expect([child.rows, await statuses(child.job)]).toEqual([range(6), [ofChild, 'completed']]);
  },
);

test('a failure beside a child stops it, and clean-ups still run', async () => {
  const child = faulty(undefined);
  const endless = defineJob(unique('endless')).step('copy', copying([], 100_000));
  const parent = defineJob(unique('parent'))
    .split({ endless: (step) => step.runJob(endless), fails: (step) => step.runJob(faulty(fail).job) })
    .step('clean', (step) => step.runJob(child.job).always());
  const status = await engine.client.status((await engine.run(parent)).executionId);
  expect(states(status)).toEqual({ endless: 'stopped', fails: 'failed', clean: 'completed' });
  expect([status.error.type, await statuses(endless), child.rows]).toEqual(['RangeError', ['stopped'], range(6)]);
});

test('a dry run and a limit reach into the children', async () => {
  const [a, b] = [faulty(undefined), faulty(undefined)];
  const parent = defineJob(unique('parent')).split({
    a: (step) => step.runJob(a.job),
    b: (step) => step.runJob(b.job),
  });
  const read = async (options) =>
    (await engine.run(parent, {}, options)).steps.map(({ child }) => child?.steps[0].itemsRead);
  expect([await read({ dryRun: true }), a.rows]).toEqual([[6, 6], []]);
  expect(await read({ limit: 4 })).toEqual([4]);
  expect(await read({ limit: 3 })).toEqual([6, 1]);
  expect(await read({ dryRun: true })).toEqual([undefined, 6]);
  expect([await read({}), a.rows, b.rows]).toEqual([[6, 6], range(6), range(6)]);
});

test("a step's timeout ends a hung step of its job, whose clean-up runs", async () => {
  let cleaned = 0;
  const child = defineJob(unique('child'))
    .step('hang', (step) => step.execute(never))
    .step('clean', (step) => step.execute(() => void cleaned++).always());
  const { error } = await engine.run(
    defineJob(unique('parent')).step('nested', (step) => step.runJob(child).timeout('2s')),
  );
  expect(error).toEqual({ type: 'StepTimeout', message: expect.stringContaining('Step "nested" did not end within') });
  expect([cleaned, await statuses(child)]).toEqual([1, ['failed']]);
});

test('wrong parameters fail the step, and a step that has begun cannot run another job', async () => {
  const child = faulty(fail, { params });
  const define = (job, given) => defineJob(`of_${child.job.name}`).step('nested', (step) => step.runJob(job, given));
  expect((await engine.run(define(child.job, { fiel: 'a' }))).error.message).toContain('has no parameter "fiel"');
  expect((await engine.run(define(child.job, { file: 'a' }))).error.type).toBe('RangeError');
  await expect(engine.run(define(faulty(undefined).job, {}))).rejects.toThrow('and now runs another');
});

test('what cannot work is refused when the job is defined', () => {
  const tasklet = (step) => step.execute(() => {});
  const child = defineJob('child').step('a', tasklet);
  const nested = (step) => step.runJob(child);
  const job = defineJob('parent');
  for (const [define, reason] of [
    [() => job.step('a', (step) => nested(step).retry({ maxAttempts: 2 })), 'Put retry() on the steps of that job'],
    [() => job.step('a', (step) => nested(step.settings({ role: 'x' }))), 'settings() would not reach'],
    [() => job.step('a', (step) => nested(step).parallel(2)), 'no tasklet or records of its own'],
    [() => job.step('a', (step) => tasklet(nested(step))), 'no tasklet or records of its own'],
    [() => job.step('a', (step) => step.runJob('child')), 'not its name'],
    [() => job.step('a', (step) => step.runJob(undefined)), 'takes a job itself'],
    [() => job.step('a', (step) => step.runJob(defineJob('empty'))), 'has no steps'],
    [() => job.step('a', (step) => tasklet(step).timeout('soon')), 'not a duration'],
    [() => child.step('b', nested), 'inside another of the same name'],
    [() => job.split({ a: nested, b: nested }), 'with the same parameters'],
    [() => job.split({}), 'takes steps by name'],
    [() => job.split([tasklet]), 'takes steps by name'],
    [() => job.step('a', tasklet).split({ a: tasklet }), 'two steps named "a"'],
    [
      () => defineConfig({ jobs: [job.step('a', nested), defineJob('child').step('b', tasklet)] }),
      'Two jobs are named',
    ],
  ])
    expect(define).toThrow(reason);
  expect(defineConfig({ jobs: [job.step('a', nested), child.runEvery('1h')] }).jobs).toHaveLength(2);
});
