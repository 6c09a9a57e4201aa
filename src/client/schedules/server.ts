import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { ScheduleDescription, ScheduleHandle } from '@temporalio/client';
import { SCHEDULED_RUN, type ScheduleName, WATCH_INBOX } from '../../workflows/schedule-contract.js';
import type { TemporalAccess } from '../backend.js';
import { everySpec, fromTime, intervalOf, nameIn, type RawSchedule, scheduleId } from './spec.js';

const TRIES = 20;

/** gRPC's status codes. */
export const STATUS = { invalid: 3, notFound: 5, alreadyExists: 6, failedPrecondition: 9 } as const;

export const hasStatus = (error: unknown, ...codes: number[]): boolean =>
  codes.includes((error as { code?: number }).code ?? -1);

export function handleOn({ client, taskQueue }: TemporalAccess, name: ScheduleName): ScheduleHandle {
  return client.schedule.getHandle(scheduleId(taskQueue, name));
}

/** Nothing, where Temporal has no such schedule. */
export function unlessGone<T>(call: Promise<T>): Promise<T | undefined> {
  return call.catch((error: Error) => (error.name === 'ScheduleNotFoundError' ? undefined : Promise.reject(error)));
}

export function describe(temporal: TemporalAccess, name: ScheduleName): Promise<ScheduleDescription | undefined> {
  return unlessGone(handleOn(temporal, name).describe());
}

/** The schedules that towpath made for this task queue. Temporal's list may lag a moment behind. */
export async function ownSchedules({ client, namespace, taskQueue }: TemporalAccess): Promise<ScheduleName[]> {
  const names: ScheduleName[] = [];
  let nextPageToken: Uint8Array | undefined;
  do {
    // The SDK's own list decodes the memo of every schedule in the namespace, and fails on another application's.
    const page = await client.workflowService.listSchedules({ namespace, nextPageToken });
    for (const { scheduleId, info } of page.schedules) {
      const name = nameIn(taskQueue, scheduleId ?? '');
      if (name && [SCHEDULED_RUN, WATCH_INBOX].includes(info?.workflowType?.name ?? SCHEDULED_RUN)) names.push(name);
    }
    nextPageToken = page.nextPageToken;
  } while (nextPageToken.length > 0);
  return names;
}

/** What every request about a schedule holds. */
export function addressOf(
  { client, namespace, taskQueue }: TemporalAccess,
  name: ScheduleName,
): { namespace: string; scheduleId: string; identity: string; requestId: string } {
  const { identity } = client.options;
  return { namespace, scheduleId: scheduleId(taskQueue, name), identity, requestId: randomUUID() };
}

/**
 * Applies `change` until it asks for no more, and returns whether it asked for any. An update holds only if nobody
 * has touched the schedule since it was read, so that it cannot undo a pause. Temporal may drop it without a word.
 */
export async function amend(
  temporal: TemporalAccess,
  name: ScheduleName,
  change: (current: ScheduleDescription) => Promise<RawSchedule | undefined> | RawSchedule | undefined,
): Promise<boolean> {
  for (let tries = 0; tries < TRIES; tries++) {
    const current = await describe(temporal, name);
    const changed = current && (await change(current));
    if (!changed) return tries > 0;
    await sleep(tries * 50);
    const { schedule, conflictToken } = current.raw;
    await temporal.client.workflowService
      .updateSchedule({ ...addressOf(temporal, name), conflictToken, schedule: { ...schedule, ...changed } })
      .catch((error: Error) => hasStatus(error, STATUS.notFound, STATUS.failedPrecondition) || Promise.reject(error));
  }
  throw new Error(`Schedule "${name.schedule}" of job "${name.job}" is being changed by someone else. Try again.`);
}

/** Makes a `runEvery` schedule due one interval after `endedAt`. */
export async function reschedule(temporal: TemporalAccess, name: ScheduleName, endedAt: number): Promise<void> {
  await amend(temporal, name, ({ raw }) => {
    const interval = intervalOf(raw.schedule?.spec);
    const isSet = interval === 0 || fromTime(raw.schedule?.spec?.startTime) >= endedAt + interval;
    return isSet ? undefined : { spec: everySpec(interval, endedAt) };
  });
}
