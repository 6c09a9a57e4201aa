import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { ConfigurationError, defineJob } from '../../../src/index.js';
import { parseCron } from '../../../src/calendar/cron.js';
import { describeSchedule } from '../../../src/jobs/schedule.js';

const job = defineJob('report').step('work', (step) => step.execute(() => {}));

describe('a cron expression', () => {
  test.each([
    ['0 0 2 * * *', { second: [0], minute: [0], hour: [2] }],
    ['30 2 * * *', { second: [0], minute: [30], hour: [2] }],
    ['0 0 18 ? * mon-Fri', { dayOfWeek: [1, 2, 3, 4, 5] }],
    ['0 0 * * 7', { dayOfWeek: [0] }],
    ['0 0 * * 7-7', { dayOfWeek: [0] }],
    ['0 0 * * 5-7', { dayOfWeek: [0, 5, 6] }],
    ['0 0 * * SAT-SUN', { dayOfWeek: [0, 6] }],
    ['0 0 * * SUN-TUE,WED', { dayOfWeek: [0, 1, 2, 3] }],
    ['0 0 * * */2', { dayOfWeek: [0, 2, 4, 6] }],
    ['0 0 0 * * */2', { dayOfWeek: [0, 1, 3, 5] }],
    [
      '10/20 */25 1-9/4 */15 JUL,jan *',
      { second: [10, 30, 50], minute: [0, 25, 50], hour: [1, 5, 9], dayOfMonth: [1, 16, 31], month: [1, 7] },
    ],
    ['@weekly', { hour: [0], dayOfWeek: [0] }],
    ['@yearly', { dayOfMonth: [1], month: [1] }],
    ['0 0 29 2 *', { dayOfMonth: [29], month: [2] }],
  ])('%s is read as its author means it', (expression, calendar) => {
    expect(parseCron(expression, 'Job')).toMatchObject([calendar]);
  });

  test.each([
    ['0 0 L * *', 'no L, W or #'],
    ['0 0 0 L-3 * *', 'no L, W or #'],
    ['0 0 15W * *', 'no L, W or #'],
    ['0 0 0 * * FRI#2', 'no L, W or #'],
    ['0 0 0 * * THUL', 'no L, W or #'],
    ['0 0 2 * * * 2030', 'five fields'],
    ['0 2 * * * 2030', '"2030" is no weekday'],
    ['', 'five fields'],
    ['0 24 * * *', '"24" is no hour'],
    ['? 2 * * *', '"?" is no minute'],
    ['0 22-2 * * *', 'runs backwards'],
    ['*/90 * * * *', '.runEvery()'],
    ['*/0 * * * *', 'must be from 1'],
    ['0 0 30 2 *', 'No such date'],
    ['1,,2 * * * *', '"" is no minute'],
    ['@reboot', '.runOnce()'],
    ['CRON_TZ=Asia/Tokyo 0 2 * * *', '"timezone"'],
  ])('"%s" is refused as the job is defined', (expression, reason) => {
    expect(() => job.cron(expression)).toThrow(ConfigurationError);
    expect(() => job.cron(expression)).toThrow(reason);
  });
});

test.each(['Mars/Olympus', '+02:00', 'IST', ''])('the time zone "%s" is refused', (timezone) => {
  expect(() => job.cron('@daily', { timezone })).toThrow('Use a name such as Europe/Paris');
});

test('a job may have several schedules, each with a name and a description', () => {
  const { schedules } = job
    .cron('@daily', { timezone: 'europe/paris' })
    .cron('0 2 * * *', { timezone: 'Asia/Kolkata' })
    .runEvery('90m')
    .runOnce({ name: 'warm' }).definition;
  expect(schedules.map((schedule) => [schedule.name, describeSchedule(schedule)])).toEqual([
    ['cron', '@daily (Europe/Paris)'],
    ['cron-2', '0 2 * * * (Asia/Kolkata)'],
    ['every', '90m after each run'],
    ['warm', 'when a worker starts'],
  ]);
  expect(job.definition.schedules).toEqual([]);
});

test('a wrong option is refused as the job is defined', () => {
  expect(() => job.runOnce().runEvery('1h', { name: 'once' })).toThrow('two schedules named "once"');
  expect(() => job.runEvery(60)).toThrow('at least 1000ms');
  // @ts-expect-error -- a configuration file is run without a type check
  expect(() => job.cron('@daily', { timeZone: 'UTC' })).toThrow('Did you mean "timezone"?');
});

test("a schedule's parameters have the job's types", () => {
  const typed = defineJob('typed', { params: z.object({ day: z.string() }) });
  // @ts-expect-error -- they are needed
  typed.cron('@daily');
  // @ts-expect-error -- they are needed
  typed.runOnce({});
  // @ts-expect-error -- a date is not text
  typed.runEvery('1h', { params: (time) => ({ day: time }) });
  expect(typed.cron('@daily', { params: (_, day) => ({ day }) }).definition.schedules).toHaveLength(1);
});
