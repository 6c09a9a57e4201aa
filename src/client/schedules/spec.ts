import type { ScheduleDescription } from '@temporalio/client';
import type { Payload } from '@temporalio/common';
import type { Calendar } from '../../calendar/cron.js';
import { sha256 } from '../../jobs/identity.js';
import { describeSchedule, type ScheduleDefinition } from '../../jobs/schedule.js';
import { corrections } from '../../calendar/time-zones.js';
import { SCHEDULED_RUN, type ScheduleName, WATCH_INBOX } from '../../workflows/schedule-contract.js';
import type { TemporalAccess } from '../backend.js';
import { toPayload } from '../converter.js';

/** As it travels. The SDK's own form cannot make an update conditional. */
export type RawSchedule = NonNullable<ScheduleDescription['raw']['schedule']>;
type Spec = NonNullable<RawSchedule['spec']>;
type Time = NonNullable<Spec['startTime']>;

/** Temporal's numbers for its overlap policies. */
export const OVERLAP = { skip: 1, bufferAll: 3 } as const;

/** How many years, back and ahead, the changes of the clocks are provided for. Each year's first sync moves them on. */
const YEARS = 10;

export const toTime = (milliseconds: number): Time => ({ seconds: Math.floor(milliseconds / 1000) }) as unknown as Time;
export const fromTime = (time: Time | null | undefined): number => Number(time?.seconds?.toString() ?? 0) * 1000;

function rangesOf(values: number[]): { start: number; end: number; step: number }[] {
  const ranges: ReturnType<typeof rangesOf> = [];
  for (const value of values) {
    const last = ranges.at(-1);
    if (last?.end === value - 1) last.end = value;
    else ranges.push({ start: value, end: value, step: 1 });
  }
  return ranges;
}

function cronSpec(calendars: Calendar[], timezone: string): Spec {
  const year = new Date().getUTCFullYear();
  const { added, excluded } = corrections(calendars, timezone, year - YEARS, year + YEARS);
  const structured = (calendar: Calendar): Record<string, ReturnType<typeof rangesOf>> =>
    Object.fromEntries(Object.entries({ ...calendar }).map(([part, values]) => [part, rangesOf(values)]));
  return {
    structuredCalendar: [...calendars, ...added].map(structured),
    excludeStructuredCalendar: excluded.map(structured),
    timezoneName: timezone,
  };
}

/**
 * Temporal counts intervals from 1970, so each run shifts them to count from its own end. Should one fail to, the
 * next still comes.
 */
export function everySpec(interval: number, endedAt: number): Spec {
  const due = Math.ceil(Math.max(endedAt + interval, Date.now() + 1000) / 1000) * 1000;
  return { interval: [{ interval: toTime(interval), phase: toTime(due % interval) }], startTime: toTime(due) };
}

/** The interval of a spec that `everySpec` made, or 0. */
export const intervalOf = (spec: Spec | null | undefined): number => fromTime(spec?.interval?.[0]?.interval);

/**
 * What two payloads of one value both say of their encoding, such as a key's id but not a nonce; nothing for plain
 * JSON. Temporal keeps a schedule's payloads for good, so they are written again before their key is retired.
 */
function encodingOf(...payloads: [Payload, Payload]): string[] {
  const [first = [], second = []] = payloads.map(({ metadata }) =>
    Object.entries(metadata ?? {}).map(([key, value]) => `${key}=${Buffer.from(value).toString('latin1')}`),
  );
  return first.filter((entry) => entry !== 'encoding=json/plain' && second.includes(entry)).sort();
}

/**
 * A definition as Temporal is to hold it, but for its state; and a hash that changes when that does.
 * `endedAt` is when the last run ended.
 */
export async function rawSchedule(
  temporal: TemporalAccess,
  name: ScheduleName,
  definition: ScheduleDefinition,
  endedAt: number,
): Promise<{ schedule: RawSchedule; hash: string }> {
  const { taskQueue } = temporal;
  const { kind } = definition;
  const when = describeSchedule(definition);
  const fixed =
    kind === 'cron'
      ? cronSpec(definition.calendars, definition.timezone)
      : kind === 'file'
        ? { interval: [{ interval: toTime(definition.interval) }] }
        : {};
  const policies = {
    // Each time is a run of its own where the parameters derive from it. Otherwise one run stands for all that are late.
    overlapPolicy: kind === 'cron' && typeof definition.params === 'function' ? OVERLAP.bufferAll : OVERLAP.skip,
    // Temporal's default is a year.
    catchupWindow: toTime(
      kind === 'cron' ? definition.catchUp : Math.max(kind === 'every' ? definition.interval : 0, 10_000),
    ),
  };
  const workflowId = scheduleId(taskQueue, name);
  const encode = (value: unknown): Promise<Payload> => toPayload(temporal, workflowId, value);
  const names = { job: name.job, schedule: name.schedule };
  const input = await encode(names);
  const hash = sha256(when, fixed, policies, ...encodingOf(input, await encode(names))).slice(0, 16);
  const startWorkflow = {
    workflowId,
    workflowType: { name: kind === 'file' ? WATCH_INBOX : SCHEDULED_RUN },
    taskQueue: { name: taskQueue },
    input: { payloads: [input] },
    memo: { fields: { when: await encode(when), hash: await encode(hash) } },
  };
  const spec = kind === 'every' ? everySpec(definition.interval, endedAt) : fixed;
  return { schedule: { spec, policies, action: { startWorkflow } }, hash };
}

/** A schedule belongs to a task queue. */
export function scheduleId(taskQueue: string, { job, schedule }: ScheduleName): string {
  return `towpath:${taskQueue}:${job}:${schedule}`;
}

/** The reverse of `scheduleId`, for this queue's schedules alone. Names hold no colon, though a queue may. */
export function nameIn(taskQueue: string, id: string): ScheduleName | undefined {
  const [, queue, job = '', schedule = ''] = /^towpath:(.*):([^:]+):([^:]+)$/s.exec(id) ?? [];
  return queue === taskQueue ? { job, schedule } : undefined;
}
