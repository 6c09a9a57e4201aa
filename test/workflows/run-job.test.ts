// Users' own workflows, bundled from the built package, on a worker and a task queue of their own. All have a codec.
import { fileURLToPath } from 'node:url';
import { Client, Connection } from '@temporalio/client';
import { bundleWorkflowCode, DefaultLogger, NativeConnection, Worker } from '@temporalio/worker';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { z } from 'zod';
import { defineJob } from '../../src/index.js';
import { latch, range, unique, useEngine } from '../support/engine.js';
import { expectReplay, recordHistory } from '../support/histories.js';
import { temporalAddress } from '../support/temporal.js';
import { encrypting } from '../workers/guest/codec.js';
import { aborted, copying } from './support.js';

const dataConverter = { payloadCodecs: [encrypting('one')] };
const engine = useEngine(() => ({
  temporal: { address: temporalAddress(), dataConverter },
  sliceDuration: 0,
  slicesPerRun: 1,
}));
const queues = { 'module.js': unique('own'), 'common.cjs': unique('own') };
const ended = latch();
let client, stopped, workflowBundle;

beforeAll(async () => {
  const connection = await NativeConnection.connect({ address: temporalAddress() });
  client = new Client({ connection: await Connection.connect({ address: temporalAddress() }), dataConverter });
  const workers = [];
  for (const [file, taskQueue] of Object.entries(queues)) {
    const workflowsPath = fileURLToPath(new URL(`own/${file}`, import.meta.url));
    workflowBundle = await bundleWorkflowCode({ workflowsPath, logger: new DefaultLogger('ERROR') });
    workers.push((await Worker.create({ connection, taskQueue, workflowBundle, dataConverter })).runUntil(ended));
  }
  stopped = Promise.all(workers).then(() => Promise.all([connection.close(), client.connection.close()]));
});
afterAll(() => (ended.open(), stopped));

function jobWith(fault?) {
  const control = { fault, rows: [], reached: latch() };
  const process = async (n, context) => (n === 3 && (control.reached.open(), await control.fault?.(context)), n);
  const params = z.object({ account: z.string(), day: z.date() });
  const child = defineJob(unique('child'), { params }).step('copy', copying(control.rows, 4, process));
  const job = defineJob(unique('job'), { params }).step('nested', (step) => step.runJob(child, ({ params }) => params));
  return Object.assign(control, { name: engine.add(job).name });
}

const start = (name, params = { account: 'hush' }, options = {}, file = 'module.js') =>
  client.workflow.start('nightly', {
    workflowId: unique('nightly'),
    taskQueue: queues[file],
    args: [name, params, { taskQueue: engine.config.taskQueue, ...options }],
  });
const run = async (...args) => (await start(...args)).result();
const running = async ({ name }) => (await engine.client.runs({ job: name })).executions[0].executionId;

test.each(Object.keys(queues))('%s gets the result of a failed job, and of its resume', async (file) => {
  const job = jobWith(() => Promise.reject(new RangeError(['secret', 'record'].join(' '))));
  const failed = await run(job.name, undefined, {}, file);
  expect(failed).toMatchObject({ name: job.name, status: 'failed', error: { type: 'RangeError' } });
  expect(failed.error.message).toContain(`towpath status ${failed.executionId}`);
  expect(JSON.stringify(failed)).not.toContain('secret record');
  job.fault = undefined;
  const handle = await start(job.name, undefined, {}, file);
  expect(await handle.result()).toMatchObject({ success: true, steps: [{ child: { steps: [{ itemsWritten: 4 }] } }] });
  expect(job.rows).toEqual(range(4));
  expect((await engine.column('select workflow_id from towpath.executions')).join()).not.toContain('hush');
  recordHistory('own-workflows/resume', await handle.fetchHistory());
});

test('what a client would throw fails the workflow, and starts nothing', async () => {
  const job = jobWith();
  await run(job.name);
  for (const [args, type, words] of [
    [['nobody'], 'NotFoundError', 'There is no job "nobody"'],
    [[job.name, {}], 'ConfigurationError', 'needs the parameter "account"'],
    [[job.name, { account: 'postgres://a:secret@db/x' }], 'ConfigurationError', 'holds a password'],
    [[job.name, undefined, { agian: true }], 'ConfigurationError', 'no option "agian"'],
    [[job.name], 'RefusalError', 'has already completed'],
  ]) {
    await expect(run(...args)).rejects.toMatchObject({ cause: { type, message: expect.stringContaining(words) } });
  }
  expect((await engine.client.runs({ job: job.name })).executions).toHaveLength(1);
});

test('a cancellation stops the job, and waits for that', async () => {
  const job = jobWith(aborted);
  const handle = await start(job.name);
  await job.reached;
  await expect(run(job.name)).rejects.toMatchObject({ cause: { type: 'RefusalError' } });
  await handle.cancel();
  await expect(handle.result()).rejects.toMatchObject({ cause: { name: 'CancelledFailure' } });
  expect(await engine.client.status(await running(job))).toMatchObject({ status: 'stopped', resumable: true });
  recordHistory('own-workflows/cancel', await handle.fetchHistory());
});

test.each([false, true])('a job that an operator stops is a result (by force: %s)', async (force) => {
  const job = jobWith(aborted);
  const handle = await start(job.name);
  await job.reached;
  const executionId = await running(job);
  await engine.client.stop(executionId, { force });
  expect(await handle.result()).toMatchObject({ executionId, status: 'stopped' });
  if (force) recordHistory('own-workflows/forced-stop', await handle.fetchHistory());
});

test('the recorded histories of such workflows replay', () =>
  expectReplay({ workflowBundle, dataConverter }, 'own-workflows/', 3));
