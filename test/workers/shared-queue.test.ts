import { fileURLToPath } from 'node:url';
import { Client } from '@temporalio/client';
import { bundleWorkflowCode, DefaultLogger, NativeConnection, Worker } from '@temporalio/worker';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { arrayReader, customWriter, defineJob } from '../../src/index.js';
import { latch, range, unique, until } from '../support/engine.js';
import { temporalAddress } from '../support/temporal.js';
import { temporalClient } from '../support/workflows.js';
import { encrypting } from './guest/codec.js';
import { deployment, trivialJob } from './guest/support.js';

let workflowBundle;
beforeAll(async () => {
  const workflowsPath = fileURLToPath(new URL('guest/workflows.js', import.meta.url));
  workflowBundle = await bundleWorkflowCode({ workflowsPath, logger: new DefaultLogger('ERROR') });
});

/** Another application's worker. Returns what stops it. */
async function foreignWorker(taskQueue, options) {
  const connection = await NativeConnection.connect({ address: temporalAddress() });
  const worker = await Worker.create({ connection, taskQueue, ...options });
  const end = latch();
  const stopped = worker.runUntil(end).finally(() => connection.close());
  const stop = () => (end.open(), stopped);
  onTestFinished(stop);
  return stop;
}

const ORDER = { args: [{ request: { item: 'tea' } }], workflowTaskTimeout: '3s' };

test("another application's workflows are left for their own worker, with their signals, and that is said once", async () => {
  const site = await deployment();
  const ours = await site.worker();
  const { workflow } = await temporalClient();
  const handles = await Promise.all(
    range(2).map(() => workflow.start('order', { ...ORDER, taskQueue: site.taskQueue, workflowId: unique('order') })),
  );
  for (const handle of handles) {
    await handle.signal('approve', 'Ada');
    await until(async () => {
      const { status, raw } = await handle.describe();
      expect(status.name).toBe('RUNNING');
      return raw.pendingWorkflowTask?.attempt > 1 && site.said('shared-task-queue').length > 0;
    });
  }
  expect(site.said('shared-task-queue')).toEqual([expect.stringContaining('is shared: workflow "order"')]);

  await foreignWorker(site.taskQueue, { workflowBundle });
  expect(await Promise.all(handles.map((handle) => handle.result()))).toEqual(['tea for Ada', 'tea for Ada']);
  await ours.shutdown();
  expect(await handles[0].query('item')).toBe('tea');
});

test.each([
  ['an activity that towpath lacks', 'charge', undefined],
  ["an activity named like one of towpath's", 'reschedule', undefined],
  ['an activity that towpath cannot decode', 'startStep', { payloadCodecs: [encrypting('theirs')] }],
])('%s keeps its only attempt for its own worker', async (_, activity, dataConverter) => {
  const site = await deployment();
  const ours = await site.worker();
  const taskQueue = unique('theirs');
  await foreignWorker(taskQueue, { workflowBundle, dataConverter });
  const { workflow } = new Client({ connection: (await temporalClient()).connection, dataConverter });
  const handle = await workflow.start('callOnce', {
    taskQueue,
    workflowId: taskQueue,
    args: [activity, site.taskQueue],
  });
  await until(async () => {
    const { status, raw } = await handle.describe();
    return status.name !== 'RUNNING' || raw.pendingActivities[0]?.attempt > 1;
  });
  await ours.shutdown();

  await foreignWorker(site.taskQueue, { activities: { [activity]: async (n) => n * 2 }, dataConverter });
  expect(await handle.result()).toBe(14);
  expect(site.said(dataConverter ? 'unreadable-payload' : 'shared-task-queue')).toHaveLength(1);
});

test("a job completes though another application's worker takes its workflow and its activities", async () => {
  const written = [];
  const job = defineJob(unique('job')).step('copy', (step) =>
    step
      .readFrom(arrayReader(range(6)))
      .writeTo(customWriter((items) => void written.push(...items)))
      .chunkSize(3)
      .parallel(2),
  );
  const site = await deployment([job]);
  const stopWorkflows = await foreignWorker(site.taskQueue, { workflowBundle });
  const handle = await site.client().start(job);
  const raw = (await temporalClient()).workflow.getHandle(handle.workflowId);
  await until(async () => (await raw.describe()).raw.pendingWorkflowTask?.attempt > 1);
  await stopWorkflows();

  const activityTaskPollerBehavior = { type: 'simple-maximum', maximum: 1 };
  await foreignWorker(site.taskQueue, { activities: { charge: async () => {} }, activityTaskPollerBehavior });
  await site.worker();
  expect((await handle.result()).status).toBe('completed');
  expect(written.sort()).toEqual(range(6));
  const failures = (await raw.fetchHistory()).events.map((e) => e.activityTaskStartedEventAttributes?.lastFailure);
  expect(failures.map((failure) => failure?.message).join()).toContain('is not registered on this Worker');
});

test("another application's workflow under a job's id is named and left alone, whatever its memo and schedules hold", async () => {
  const job = trivialJob().cron('@yearly');
  const site = await deployment([job]);
  const dataConverter = { payloadCodecs: [encrypting('theirs')] };
  const theirs = new Client({ connection: (await temporalClient()).connection, dataConverter });
  const start = { taskQueue: unique('theirs'), workflowId: job.name, memo: { owner: 'them' } };
  const handle = await theirs.workflow.start('order', start);
  const scheduleId = unique('theirs');
  const action = { type: 'startWorkflow', workflowType: 'order', ...start };
  const schedule = await theirs.schedule.create({ scheduleId, spec: {}, action, memo: start.memo });
  onTestFinished(() => schedule.delete());
  await until(async () =>
    (await theirs.workflowService.listSchedules({ namespace: 'default' })).schedules.some(
      (s) => s.scheduleId === scheduleId,
    ),
  );

  await site.worker();
  const client = site.client();
  const clash = `A "order" workflow that towpath did not start is running under the id "${job.name}"`;
  await expect(client.start(job)).rejects.toMatchObject({ reason: 'state', message: expect.stringContaining(clash) });
  await client.schedules.trigger(job);
  expect(await until(() => site.said('workflow-id-taken')[0])).toContain(clash);
  expect((await handle.describe()).status.name).toBe('RUNNING');
  await handle.terminate();
  expect((await client.run(job)).status).toBe('completed');
});

test('a job goes on through signals and queries that are not meant for it', async () => {
  const [reached, released] = [latch(), latch()];
  const job = trivialJob().step('wait', (step) => step.execute(() => (reached.open(), released)));
  const site = await deployment([job]);
  await site.worker();
  const handle = await site.client().start(job);
  await reached;
  const dataConverter = { payloadCodecs: [encrypting('theirs')] };
  const theirs = new Client({ connection: (await temporalClient()).connection, dataConverter });
  await theirs.workflow.getHandle(handle.workflowId).signal('approve', 'Ada');
  await expect(theirs.workflow.getHandle(handle.workflowId).query('item')).rejects.toThrow('item');
  released.open();
  expect((await handle.result()).status).toBe('completed');
});
