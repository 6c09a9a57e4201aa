import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { arrayReader, createWorker, customWriter, defineJob, RecordError } from '../../../src/index.js';
import { replayHistory } from '../../../src/testing/index.js';
import { latch, range, unique, until, useEngine } from '../../support/engine.js';
import { temporalAddress, temporalBinary } from '../../support/temporal.js';
import { RARELY, useSchedules } from './support.js';

const engine = useEngine();
const tools = useSchedules();

/** Gives the worker a job and syncs that job alone, so that tests can go side by side. */
async function schedule(job) {
  const { schedules } = tools.clientFor([engine.add(job)], engine.config.taskQueue);
  await schedules.sync();
  return schedules;
}

const tasklet = (work, options = {}) => defineJob(unique('job'), options).step('work', (step) => step.execute(work));
const events = (job, event) => engine.logs.filter((entry) => entry.job === job.name && entry.event === event);
const executions = (job) => engine.query('select * from towpath.executions where job = $1 order by id', [job.name]);
const infoOf = async (schedules, job) => (await schedules.list()).find((info) => info.job === job.name);
const handleOf = (job, name) =>
  tools.temporal.schedule.getHandle(`towpath:${engine.config.taskQueue}:${job.name}:${name}`);

/** Triggers a schedule and returns what the workflow that it starts returned, once the job has ended too. */
async function fire(schedules, job, name = 'cron') {
  const actions = async () => (await handleOf(job, name).describe()).info.recentActions;
  const [before, ended] = [(await actions()).length, events(job, 'job-ended').length];
  await schedules.trigger(job);
  const { workflow } = (await until(async () => (await actions())[before])).action;
  const outcome = await tools.temporal.workflow.getHandle(workflow.workflowId, workflow.firstExecutionRunId).result();
  if (outcome === 'started') {
    await until(() => events(job, 'job-ended').length > ended);
    await tools.temporal.workflow
      .getHandle((await executions(job)).at(-1).workflow_id)
      .result()
      .catch(() => {});
  }
  return outcome;
}

describe.concurrent('a cron schedule', () => {
  test('fires by itself, goes on after a failure, and begins anew after a completion', async () => {
    let calls = 0;
    const job = tasklet(() => {
      if (++calls === 1) throw new Error('not yet');
    }).cron('* * * * * *', { params: { file: 'a.csv' } });
    const schedules = await schedule(job);
    await until(() => events(job, 'job-ended').length >= 3);
    await schedules.pause(job);

    const [failed, resumed, next] = await executions(job);
    expect([failed.status, resumed.status, next.status]).toEqual(['failed', 'completed', 'completed']);
    expect(resumed.instance_id).toBe(failed.instance_id);
    expect(next.instance_id).not.toBe(failed.instance_id);
    expect(next.workflow_id).toBe(`${job.name}:file=a.csv`);
    expect(events(job, 'job-ended')[0]).toMatchObject({ level: 'error', error: { message: 'not yet' } });
  });

  test('passes over a manual run of its instance, and a manual run is refused beside its own', async () => {
    let gate = latch();
    const job = tasklet(() => gate).cron(RARELY);
    const schedules = await schedule(job);
    const manual = await engine.client.start(job);
    expect(await fire(schedules, job)).toBe('running');
    expect(events(job, 'schedule-passed-over')).toHaveLength(1);
    gate.open();
    await manual.result();
    await tools.temporal.workflow.getHandle(manual.workflowId).result();

    gate = latch();
    const fired = fire(schedules, job);
    await until(() => events(job, 'job-started').length === 2);
    await expect(engine.client.start(job)).rejects.toMatchObject({ reason: 'running' });
    gate.open();
    expect(await fired).toBe('started');
  });

  test('passes over a completed instance whose parameters derive from the time', async () => {
    const job = tasklet(() => {}).cron(RARELY, {
      params: (time) => ({ century: Math.floor(time.getFullYear() / 100) }),
    });
    const schedules = await schedule(job);
    expect([await fire(schedules, job), await fire(schedules, job)]).toEqual(['completed', 'passed-over']);
    expect(await executions(job)).toHaveLength(1);
  });

  test.each([
    ['resumes a failed run with its skip budget as it was left', false, [2]],
    ['begins a failed run anew with fromStart', true, [2, 2]],
  ])('%s', async (_, fromStart, expected) => {
    const written = [];
    const job = defineJob(unique('job'))
      .step('load', (step) =>
        step
          .readFrom(arrayReader(range(4)))
          .processWith((number) => {
            if (number % 2 === 1) throw new RecordError('odd');
            return number;
          })
          .writeTo(customWriter((items) => written.push(...items)))
          .skip({ max: 1 })
          .chunkSize(2),
      )
      .cron(RARELY, { fromStart });
    const schedules = await schedule(job);
    await fire(schedules, job);
    await fire(schedules, job);
    expect((await executions(job)).map(({ status }) => status)).toEqual(['failed', 'failed']);
    expect(written.filter((number) => number === 2)).toEqual(expected);
  });

  test('logs why its parameters could not be made', async () => {
    const job = tasklet(() => {}).cron(RARELY, { params: () => Promise.reject(new Error('no calendar')) });
    await expect(fire(await schedule(job), job)).rejects.toThrow('Workflow execution failed');
    expect(events(job, 'schedule-failed')).toMatchObject([{ level: 'error', error: { message: 'no calendar' } }]);
  });

  test('passes over the second firing of a time that the clocks repeat', async () => {
    const times = [];
    const job = tasklet(({ params }) => void times.push(params.time)).cron('30 1 2 11 *', {
      timezone: 'America/New_York',
      params: (time) => ({ time: time.toISOString() }),
    });
    await schedule(job);
    await handleOf(job, 'cron').backfill({ start: new Date('2025-11-01'), end: new Date('2025-11-03') });
    await until(() => events(job, 'schedule-passed-over').length === 1);
    expect(times).toEqual(['2025-11-02T05:30:00.000Z']);
  });

  test('is backfilled for every date in order, past a failure, and again for just that date', async () => {
    const days = [];
    const job = tasklet(
      ({ params }) => {
        if (days.push(params.day) === 2) throw new Error('once');
      },
      { params: z.object({ day: z.string() }) },
    ).cron('0 5 * 2 *', { timezone: 'Asia/Tokyo', params: (_, day) => ({ day }) });
    const schedules = await schedule(job);
    const backfill = async () =>
      tools.temporal.workflow.getHandle(
        (await schedules.backfill(job, { from: '2024-02-01', to: '2024-02-03' })).workflowId,
      );
    const first = await backfill();
    await expect(first.result()).rejects.toMatchObject({ cause: { type: 'BackfillIncomplete' } });
    await (await backfill()).result();
    expect(days).toEqual(['2024-02-01', '2024-02-02', '2024-02-03', '2024-02-02']);
    await replayHistory(await first.fetchHistory());
    const show = ['workflow', 'show', '--address', temporalAddress(), '-w', first.workflowId, '--output', 'json'];
    await replayHistory((await promisify(execFile)(temporalBinary(), show)).stdout);
  });

  test('is backfilled for a date whose manual run was in the way and then failed', async () => {
    const gate = latch();
    let calls = 0;
    const job = tasklet(() => (++calls === 1 ? gate.then(() => Promise.reject(new Error('once'))) : undefined)).cron(
      RARELY,
      { params: (_, day) => ({ day }) },
    );
    const schedules = await schedule(job);
    await engine.client.start(job, { day: '2024-02-29' });
    const { workflowId } = await schedules.backfill(job, { from: '2024-02-29', to: '2024-02-29' });
    await until(() => events(job, 'schedule-passed-over').length > 0);
    gate.open();
    await tools.temporal.workflow.getHandle(workflowId).result();
    expect((await executions(job)).map(({ status }) => status)).toEqual(['failed', 'completed']);
  });
});

describe.concurrent('runEvery', () => {
  test('counts from the end of each run, failed or not', async () => {
    const job = tasklet(async () => {
      // Longer than the interval, which would tell if that were counted from the start.
      await new Promise((resolve) => setTimeout(resolve, 2500));
      throw new Error('always');
    }).runEvery('2s');
    const schedules = await schedule(job);
    await until(() => events(job, 'job-started').length === 2);
    await schedules.pause(job);
    const [first, second] = await executions(job);
    expect(second.started_at - first.ended_at).toBeGreaterThanOrEqual(2000);
  });

  test('runs at once, says when it is next due, and follows a changed interval', async () => {
    const base = tasklet(() => new Promise((resolve) => setTimeout(resolve, 1000)));
    const schedules = await schedule(base.runEvery('1h'));
    await until(() => events(base, 'job-ended').length === 1);
    const [{ ended_at: endedAt }] = await executions(base);
    const next = async () => (await infoOf(schedules, base)).nextRuns[0];
    const due = await until(async () => ((await next()) - endedAt >= 3_600_000 ? next() : undefined));

    await schedule(base.runEvery('2h'));
    expect((await next()) - due).toBe(3_600_000);
    expect(await executions(base)).toHaveLength(1);
    expect(await fire(schedules, base, 'every')).toBe('completed');
    await schedule(base.runEvery('1s'));
    await until(() => events(base, 'job-started').length === 3);
    await schedules.pause(base);
  });

  test('goes on when the workflow that waits for a run is terminated', async () => {
    const gate = latch();
    const job = tasklet(() => gate).runEvery('1s');
    const schedules = await schedule(job);
    await until(() => events(job, 'job-started').length === 1);
    const [{ action }] = (await handleOf(job, 'every').describe()).info.recentActions;
    await tools.temporal.workflow.getHandle(action.workflow.workflowId).terminate();
    gate.open();
    await until(() => events(job, 'job-ended').length >= 2);
    await schedules.pause(job);
    expect((await executions(job))[0].status).toBe('completed');
  });
});

test('runOnce runs once for workers that start together, again for a later one, and not while paused', async () => {
  const base = tasklet(() => {});
  const taskQueue = unique('queue');
  const { schedules } = tools.clientFor([base.runOnce()], taskQueue);
  const start = (options?) => createWorker({ ...engine.config, taskQueue, jobs: [base.runOnce(options)] });
  const handle = tools.temporal.schedule.getHandle(`towpath:${taskQueue}:${base.name}:once`);
  const runs = async () => {
    const { recentActions } = (await handle.describe()).info;
    for (const { action } of recentActions)
      await tools.temporal.workflow.getHandle(action.workflow.workflowId).result();
    return (await executions(base)).length;
  };

  const workers = await Promise.all([start(), start()]);
  for (const worker of workers) void worker.run();
  try {
    await until(runs);
    await (await start()).shutdown();
    expect(await runs()).toBe(1);
    await schedules.pause(base);
    await (await start({ within: 0 })).shutdown();
    expect(await runs()).toBe(1);
    await schedules.resume(base);
    await (await start({ within: 0 })).runUntil(() => until(async () => (await runs()) === 2));
  } finally {
    await Promise.all(workers.map((worker) => worker.shutdown()));
  }
});
