// Each path through the workflows is run and replayed, and so is the history that a release recorded for it.
// RECORD=1 writes the histories that are missing. One that exists is never written again: see docs/upgrading.md.
import { readFileSync } from 'node:fs';
import { Worker } from '@temporalio/worker';
import { expect, test } from 'vitest';
import { arrayReader, createClient, customWriter, defineJob, RecordError } from '../../src/index.js';
import { historyFromJson } from '../../src/testing/history-json.js';
import { WORKFLOW_BUNDLE } from '../../src/workers/worker.js';
import { collect, latch, range, unique, until, useEngine } from '../support/engine.js';
import { expectReplay, HISTORIES, recordHistory } from '../support/histories.js';
import { historiesOf, temporalClient } from '../support/workflows.js';

const engine = useEngine({ sliceDuration: 0 });
const options = { workflowBundle: { codePath: WORKFLOW_BUNDLE } };
const live = [];

function copy(process = (n) => n, configure = (step) => step) {
  return defineJob(unique('job'))
    .step('copy', (step) =>
      configure(
        step
          .readFrom(arrayReader(range(8)))
          .processWith(process)
          .writeTo(customWriter(() => {}))
          .chunkSize(3),
      ),
    )
    .step('clean', (step) => step.execute(() => {}).always());
}

const badAt = (bad) => (n) => (n === bad ? Promise.reject(new RecordError('bad')) : n);

const once = (step) => step.execute(() => {});
const untilStopped = (reached) => (step) =>
  step.execute(({ signal }) => new Promise((resolve) => (reached.open(), signal.addEventListener('abort', resolve))));
const nesting = (child) => defineJob(unique('job')).step('nested', (step) => step.runJob(child));

function failingSplit() {
  const reached = latch();
  const fails = (step) => step.execute(() => reached.then(() => badAt(1)(1)));
  return defineJob(unique('job'))
    .split({ fails, waits: untilStopped(reached) })
    .step('clean', (step) => once(step).always());
}

async function record(name, { workflowId }) {
  const histories = await historiesOf(await temporalClient(), workflowId);
  for (const [index, history] of histories.entries()) {
    live.push({ workflowId, history });
    recordHistory(`${name}${histories.length > 1 ? `-${index + 1}` : ''}`, history);
  }
  return histories;
}

test.each([
  ['success', () => copy(), {}, 'completed'],
  ['skip', () => copy(badAt(5), (step) => step.skip({ max: 1 })), {}, 'completed'],
  ['failure', () => copy(badAt(5)), {}, 'failed'],
  ['parallel', () => copy(undefined, (step) => step.parallel(2)), {}, 'completed'],
  ['parallel-failure', () => copy(badAt(3), (step) => step.parallel(2)), {}, 'failed'],
  ['limit', () => copy(), { limit: 4 }, 'stopped'],
  ['dry-run', () => copy(), { dryRun: true }, 'completed'],
  ['bypassed-step', () => copy(undefined, (step) => step.when(() => false)), {}, 'completed'],
  ['split-failure', failingSplit, {}, 'failed'],
  ['nested-failure', () => nesting(copy(badAt(1))), {}, 'failed'],
  ['nested-limit', () => nesting(copy()), { limit: 2 }, 'stopped'],
  [
    'failed-opening',
    () =>
      defineJob(unique('job'), { listeners: { beforeJob: () => badAt(1)(1) } }).step('a', (step) =>
        step.execute(() => {}),
      ),
    {},
    'failed',
  ],
])('the path "%s" runs', async (name, define, startOptions, status) => {
  const handle = await engine.start(define(), {}, startOptions);
  expect((await handle.result()).status).toBe(status);
  await record(name, handle);
});

test('a stopped job is a cancelled workflow', async () => {
  const reached = latch();
  const wait = ({ signal }) => new Promise((resolve) => (reached.open(), signal.addEventListener('abort', resolve)));
  const handle = await engine.start(copy().step('wait', (step) => step.execute(wait)));
  await reached;
  await handle.stop();
  expect((await handle.result()).status).toBe('stopped');
  const [{ events }] = await record('stop', handle);
  expect(events.at(-1).workflowExecutionCanceledEventAttributes).toBeTruthy();
});

test('the path "split" runs, through continue-as-new', async () => {
  const reading = (step) =>
    step
      .readFrom(arrayReader(range(2)))
      .writeTo(customWriter(() => {}))
      .chunkSize(1);
  const child = defineJob(unique('job')).step('once', once);
  const job = defineJob(unique('job'))
    .split({ a: reading, b: reading })
    .split({ once, nested: (step) => step.runJob(child) });
  engine.config.slicesPerRun = 1;
  const handle = await engine.start(job);
  expect((await handle.result().finally(() => delete engine.config.slicesPerRun)).status).toBe('completed');
  expect((await record('split', handle)).length).toBeGreaterThan(2);
});

test('the paths "nested-stop" and "nested-wait" run', async () => {
  const [first, second, release] = [latch(), latch(), latch()];
  let isFirst = true;
  const child = defineJob(unique('job'))
    .step('stopped', (step) => untilStopped(first)(step.when(() => isFirst)))
    .step('outlives', (step) => step.execute(() => (second.open(), release)));
  const job = nesting(child);
  const stopped = await engine.start(job);
  await first;
  await stopped.stop();
  const { status, steps } = await stopped.result();
  expect(status).toBe('stopped');
  await record('nested-stop', stopped);

  isFirst = false;
  await engine.client.restart(steps[0].child.executionId);
  await second;
  const waiting = await engine.start(job);
  await until(() =>
    engine.logs.some(({ event, executionId }) => event === 'holdup' && executionId === waiting.executionId),
  );
  release.open();
  expect((await waiting.result()).status).toBe('completed');
  const [{ events }] = await record('nested-wait', waiting);
  expect(events.some((event) => event.timerStartedEventAttributes)).toBe(true);
});

test("a failed job is a failed workflow of the job's type, with its cause, and each activity names its step", async () => {
  const job = copy(badAt(1));
  const handle = await engine.start(job);
  await handle.result();
  const [{ events }] = await historiesOf(await temporalClient(), handle.workflowId);
  expect(events[0].workflowExecutionStartedEventAttributes.workflowType.name).toBe(job.name);
  expect(events.at(-1).workflowExecutionFailedEventAttributes.failure).toMatchObject({
    message: expect.stringContaining('record 1: bad'),
    applicationFailureInfo: { type: 'RecordError' },
    stackTrace: '',
  });
  const labels = events
    .filter((event) => event.activityTaskScheduledEventAttributes)
    .map((event) => JSON.parse(Buffer.from(event.userMetadata.summary.data).toString()));
  expect(labels).toEqual(['Open the execution', 'copy: start', 'copy', 'clean: start', 'clean', 'Close the execution']);
});

test.each([
  [2, 'completed', 4],
  [1, 'failed', 3],
])('a run through continue-as-new gives the same result, with a skip budget of %i', async (max, status, runs) => {
  const job = () =>
    copy(
      (n) => badAt(n === 2 ? 2 : 7)(n),
      (step) => step.skip({ max }),
    );
  const plain = await engine.run(job());
  engine.config.slicesPerRun = 1;
  const handle = await engine.start(job());
  const result = await handle.result().finally(() => delete engine.config.slicesPerRun);
  expect([result.status, result.steps, result.error]).toEqual([status, plain.steps, plain.error]);
  expect(await record(`continue-as-new-${status}`, handle)).toHaveLength(runs);
});

test.each([
  ['scheduled-every', (job) => job.runEvery('1h'), (name) => name],
  ['scheduled-cron', (job) => job.cron('@yearly'), (name) => engine.client.schedules.trigger(name)],
  [
    'scheduled-failure',
    (job) => job.step('fail', (step) => step.execute(() => badAt(1)(1))).runOnce(),
    (name) => engine.client.schedules.trigger(name),
  ],
  [
    'backfill',
    (job) => job.cron('@yearly', { params: (time) => ({ time }) }),
    (name) => engine.client.schedules.backfill(name, { from: '2020-01-01', to: '2021-01-01' }),
  ],
])('the path "%s" runs', async (name, schedule, cause) => {
  const job = engine.add(schedule(copy()));
  await engine.client.schedules.sync();
  await cause(job.name);
  const client = await temporalClient();
  const [child] = await until(async () => {
    const ids = await engine.column('select workflow_id from towpath.executions where job = $1', [job.name]);
    return ids.length > 0 && ids;
  });
  const { parentExecution } = await client.workflow.getHandle(child).describe();
  await client.workflow.getHandle(parentExecution.workflowId).result();
  const [{ events }] = await record(name, parentExecution);
  expect(events.some((event) => event.childWorkflowExecutionStartedEventAttributes)).toBe(true);
});

test('the path "inbox" runs', async () => {
  const job = engine.add(copy().onFile('test/projects/plain/*.json', { every: '365d', settle: 1 }));
  await engine.client.schedules.sync();
  const client = await temporalClient();
  const child = await until(async () => (await engine.client.runs({ job: job.name })).executions[0]);
  const { workflowId } = await engine.client.status(child.executionId);
  const { parentExecution } = await client.workflow.getHandle(workflowId).describe();
  expect(await client.workflow.getHandle(parentExecution.workflowId).result()).toEqual({ started: 1 });
  await record('inbox', parentExecution);
});

test('the path "check-start" runs', async () => {
  const job = engine.add(copy());
  const client = createClient({ ...engine.config, jobs: undefined });
  await client.run(job.name).finally(() => client.close());
  const query = `WorkflowType = 'towpath.checkStart' and TaskQueue = '${engine.config.taskQueue}'`;
  const temporal = await temporalClient();
  const check = await until(async () => (await collect(temporal.workflow.list({ query })))[0]);
  const [{ events }] = await record('check-start', check);
  expect(events.some((event) => event.markerRecordedEventAttributes)).toBe(true);
});

test('the histories of those runs replay, and so do those that were recorded', async () => {
  await expectReplay(options, '', 11, live);
});

test('a history that the workflow would not have made fails to replay', async () => {
  const history = readFileSync(new URL('success.json', HISTORIES), 'utf8').replace('"runSlice"', '"somethingElse"');
  await expect(Worker.runReplayHistory(options, historyFromJson(JSON.parse(history)))).rejects.toThrow(/determinism/i);
});
