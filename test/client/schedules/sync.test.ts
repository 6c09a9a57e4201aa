import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { defineJob } from '../../../src/index.js';
import { unique, until } from '../../support/engine.js';
import { idle, RARELY, useSchedules } from './support.js';

const tools = useSchedules();
const schedulesOf = (jobs, queue?) => tools.clientFor(jobs, queue).schedules;
const changes = async (synced) => (await synced).map(({ change }) => change);
/** Temporal's list of schedules lags. */
const listed = (queue, count) => until(async () => (await schedulesOf([], queue).list()).length === count);

describe.concurrent('a sync', () => {
  test('from many places at once creates a schedule once', async () => {
    const [job, queue] = [idle().cron('0 0 2 * * *'), unique('queue')];
    expect(await schedulesOf([job], queue).list()).toMatchObject([{ state: 'unsynced', nextRuns: [] }]);
    const all = await Promise.all([1, 2, 3, 4].map(() => changes(schedulesOf([job], queue).sync())));
    expect(all.flat().sort()).toEqual(['created', 'unchanged', 'unchanged', 'unchanged']);

    const [{ nextRuns }] = await schedulesOf([job], queue).list();
    expect(nextRuns.map((time) => time.toISOString().slice(11))).toEqual(Array(5).fill('02:00:00.000Z'));
    expect(+nextRuns[1] - +nextRuns[0]).toBe(86_400_000);
    const { policies } = await tools.temporal.schedule.getHandle(`towpath:${queue}:${job.name}:cron`).describe();
    expect(policies.catchupWindow).toBe(3_600_000);
  });

  test("follows a changed expression and keeps an operator's pause, even one made meanwhile", async () => {
    const [job, queue] = [idle(), unique('queue')];
    const operator = schedulesOf([job.cron(RARELY)], queue);
    await operator.sync();
    const changed = schedulesOf([job.cron('0 3 29 2 *')], queue);
    await Promise.all([changed.sync(), operator.pause(job, { note: 'audit' })]);
    expect(await changes(schedulesOf([job.cron('0 4 29 2 *')], queue).sync())).toEqual(['updated']);
    expect(await operator.list()).toMatchObject([
      { when: '0 4 29 2 * (UTC)', state: 'paused', note: 'audit', nextRuns: [] },
    ]);
    const [resumed] = await operator.resume(job);
    expect([resumed.state, resumed.nextRuns[0].getUTCHours()]).toEqual(['active', 4]);
  });

  test('removes what its jobs no longer declare, and other jobs’ schedules only when told to prune', async () => {
    const [a, b, queue] = [idle(), idle(), unique('queue')];
    await schedulesOf([a.cron(RARELY), b.cron(RARELY)], queue).sync();
    await schedulesOf([a.cron(RARELY)], `${queue}:other`).sync();
    const foreign = await tools.temporal.schedule.create({
      scheduleId: `towpath:${queue}:${a.name}:foreign`,
      spec: {},
      action: { type: 'startWorkflow', workflowType: 'theirs', taskQueue: queue },
    });
    await Promise.all([listed(queue, 2), listed(`${queue}:other`, 1)]);

    expect(await changes(schedulesOf([], queue).sync())).toEqual(['kept', 'kept']);
    expect(await schedulesOf([a], queue).sync()).toContainEqual({ job: a.name, schedule: 'cron', change: 'removed' });
    expect(await schedulesOf([a], queue).sync({ prune: true })).toEqual([
      { job: b.name, schedule: 'cron', change: 'removed' },
    ]);
    expect(await schedulesOf([], queue).list()).toEqual([]);
    expect(await schedulesOf([], `${queue}:other`).list()).toHaveLength(1);
    expect((await foreign.describe()).action.workflowType).toBe('theirs');
  });

  test('refuses wrong parameters before it changes anything', async () => {
    const bad = defineJob(unique('bad'), { params: z.object({ file: z.string().min(1) }) })
      .step('work', (step) => step.execute(() => {}))
      .cron(RARELY, { params: { file: '' } });
    const schedules = schedulesOf([idle().cron(RARELY), bad]);
    await expect(schedules.sync()).rejects.toThrow(/Schedule "cron" of job "bad_.*Parameter "file"/);
    expect((await schedules.list()).map(({ state }) => state)).toEqual(['unsynced', 'unsynced']);
  });
});

test('a command about a schedule that is not there, or not named, says what to do', async () => {
  const [none, two] = [idle(), idle().cron(RARELY).runOnce()];
  const schedules = schedulesOf([none, two]);
  await expect(schedules.pause(two)).rejects.toThrow('towpath schedule sync');
  await schedules.sync();
  await expect(schedules.pause('nothing')).rejects.toThrow('There is no job "nothing"');
  await expect(schedules.pause(none)).rejects.toThrow('has no schedule');
  await expect(schedules.pause(two, { schedule: 'crom' })).rejects.toThrow('Did you mean "cron"?');
  await expect(schedules.trigger(two)).rejects.toThrow('Name one of: cron, once.');
  await expect(schedules.backfill(two, { schedule: 'cron', from: '2024-01-01', to: '2024-12-31' })).rejects.toThrow(
    'same for every date',
  );
});

describe.concurrent('by Temporal’s own reckoning', () => {
  /** No worker takes these queues, so nothing runs. */
  async function times(expression, timezone, from, to) {
    const job = idle().cron(expression, { timezone, params: (time) => ({ time }) });
    const schedules = schedulesOf([job]);
    await schedules.sync();
    await schedules.pause(job);
    const backfill = await schedules.backfill(job, { from, to });
    await tools.temporal.workflow.getHandle(backfill.workflowId).terminate();
    return backfill.times.map((time) => time.toISOString().slice(5, 16));
  }

  test('five fields run on the day of the month or the weekday, and six only on both', async () => {
    expect(await times('0 0 13 * FRI', 'UTC', '2024-10-01', '2024-10-18')).toEqual([
      '10-04T00:00',
      '10-11T00:00',
      '10-13T00:00',
      '10-18T00:00',
    ]);
    expect(await times('0 0 0 13 * FRI', 'UTC', '2024-01-01', '2024-12-31')).toEqual(['09-13T00:00', '12-13T00:00']);
  });

  test('a time that the clocks jump over runs as the jump ends', async () => {
    expect(await times('0 30 2 * * *', 'America/New_York', '2025-03-08', '2025-03-10')).toEqual([
      '03-08T07:30',
      '03-09T07:00',
      '03-10T06:30',
    ]);
    expect(await times('0 2 * * *', 'Europe/Paris', '2025-03-29', '2025-03-31')).toEqual([
      '03-29T01:00',
      '03-30T01:00',
      '03-31T00:00',
    ]);
    expect(await times('0 2 * * MON', 'Europe/Paris', '2025-03-29', '2025-03-31')).toEqual(['03-31T00:00']);
  });

  test('a time that the clocks repeat runs once, unless it is due every hour', async () => {
    expect(await times('30 1 * * *', 'America/New_York', '2025-11-01', '2025-11-03')).toEqual([
      '11-01T05:30',
      '11-02T05:30',
      '11-03T06:30',
    ]);
    expect(await times('30 * * * *', 'America/New_York', '2025-11-02', '2025-11-02')).toHaveLength(25);
  });

  test.each([
    ['0 2 * * *', 'Europe/Paris'],
    ['30 1 * * *', 'Europe/London'],
    ['30 0 * * *', 'Atlantic/Azores'],
    ['30 2 * * *', 'Australia/Sydney'],
    ['0 0 * * *', 'America/Santiago'],
    ['30 23 * * *', 'America/Santiago'],
    ['0 0 * * *', 'America/Havana'],
    ['0 0 * * *', 'Africa/Cairo'],
  ])('"%s" in %s is due once on every day of a year', async (expression, timezone) => {
    expect(await times(expression, timezone, '2025-01-01', '2025-12-31')).toHaveLength(365);
  });

  test('a day that has no midnight keeps its weekday', async () => {
    expect(await times('0 10 * * SUN', 'America/Santiago', '2025-09-05', '2025-09-08')).toEqual(['09-07T13:00']);
    expect(await times('0 10 * * SAT', 'America/Santiago', '2025-09-05', '2025-09-08')).toEqual(['09-06T14:00']);
  });

  test('a backfill has every time of a long span, both ends included', async () => {
    expect(await times('@hourly', 'Asia/Tokyo', '2024-01-01', '2024-03-31')).toHaveLength(91 * 24);
    expect(await times('@hourly', 'Asia/Tokyo', new Date('2024-01-01T05:00Z'), '2024-01-01T07:00+01:00')).toEqual([
      '01-01T05:00',
      '01-01T06:00',
    ]);
  });

  test.each([
    ['2024-02-30', '2024-03-05', 'which is no date'],
    ['01/02/2024', '2024-03-05', 'which is no date'],
    ['2024-03-05', '2024-03-01', 'has not been due'],
    ['2999-01-01', '2999-01-05', 'has not been due'],
  ])('a backfill from %s to %s is refused', async (from, to, reason) => {
    await expect(times('@daily', 'UTC', from, to)).rejects.toThrow(reason);
  });
});
