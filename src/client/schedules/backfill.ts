import { randomUUID } from 'node:crypto';
import { ConfigurationError } from '../../jobs/errors.js';
import { clockText, isRepeat } from '../../calendar/time-zones.js';
import { BACKFILL, type BackfillInput } from '../../workflows/schedule-contract.js';
import type { TemporalAccess } from '../backend.js';
import { addressOf } from './server.js';
import { fromTime, scheduleId, toTime } from './spec.js';
import type { Declared } from './sync.js';

/** A backfill that has been started. It goes on whether or not anyone holds this. */
export interface Backfill {
  job: string;
  schedule: string;
  /** Cancel this workflow to start no more runs. It fails at its end if any run did not complete. */
  workflowId: string;
  /** The times that will be run, in order. */
  times: Date[];
}

/** They travel in one payload. */
const MOST_RUNS = 10_000;
/** More than any zone is from UTC. */
const MARGIN = 15 * 3_600_000;

/** One end of the span: an instant, or a reading of the schedule's clocks. */
interface Bound {
  time: number;
  clock?: string;
}

function boundOf(value: Date | string, end: 'from' | 'to'): Bound {
  if (value instanceof Date && !Number.isNaN(value.getTime())) return { time: value.getTime() };
  const pattern = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(?:(:\d\d)(?:\.\d+)?)?(Z|[+-]\d\d:\d\d)?)?$/;
  const [, date, minute, second = ':00', offset] = pattern.exec(String(value)) ?? [];
  const clock = `${date}T${minute ? minute + second : end === 'from' ? '00:00:00' : '23:59:59'}`;
  const time = Date.parse(`${clock}${offset ?? 'Z'}`);
  // JavaScript takes 30 February for a day in March.
  if (Number.isNaN(time) || clockText(Date.parse(`${clock}Z`), 'UTC') !== clock) {
    throw new ConfigurationError(
      `A backfill's "${end}" is "${String(value)}", which is no date. Write it like 2026-01-31 or 2026-01-31T18:00.`,
    );
  }
  return offset ? { time } : { time, clock };
}

/** @internal Temporal's own reading of the schedule, after `after` and up to `until`. */
async function* matchingTimes(
  temporal: TemporalAccess,
  name: Declared,
  after: number,
  until: number,
): AsyncGenerator<number> {
  for (let start = after; start < until;) {
    const request = { ...addressOf(temporal, name), startTime: toTime(start), endTime: toTime(until) };
    const { startTime } = await temporal.client.workflowService.listScheduleMatchingTimes(request);
    const times = startTime.map(fromTime).filter((time) => time > start);
    yield* times;
    start = times.at(-1) ?? until;
  }
}

/** @internal */
export async function startBackfill(
  temporal: TemporalAccess,
  declared: Declared,
  span: { from: Date | string; to: Date | string },
): Promise<Backfill> {
  const { job, schedule, definition } = declared;
  const label = `Schedule "${schedule}" of job "${job}"`;
  if (definition.kind !== 'cron' || typeof definition.params !== 'function') {
    throw new ConfigurationError(
      `${label} would do the same for every date. Only a cron whose params are a function of the time can be ` +
        'backfilled. Use "towpath schedule trigger" to run it now.',
    );
  }
  const [from, to] = [boundOf(span.from, 'from'), boundOf(span.to, 'to')];
  // A time that was run ahead would be passed over when it came.
  const until = Math.min(to.time + MARGIN, Date.now());
  const times: number[] = [];
  for await (const time of matchingTimes(temporal, declared, from.time - (from.clock ? MARGIN : 1000), until)) {
    const clock = clockText(time, definition.timezone);
    if (to.clock ? clock > to.clock : time > to.time) break;
    if (from.clock ? clock < from.clock : time < from.time) continue;
    if (!isRepeat(definition.calendars, definition.timezone, time) && times.push(time) > MOST_RUNS) {
      throw new ConfigurationError(`${label} is due more than 10,000 times in that span. Backfill it in parts.`);
    }
  }
  if (times.length === 0) {
    throw new ConfigurationError(`${label} has not been due in that span. Check that "from" is past, and before "to".`);
  }

  const { taskQueue } = temporal;
  const workflowId = `${scheduleId(taskQueue, declared)}-backfill-${randomUUID().slice(0, 8)}`;
  const input: BackfillInput = { job, schedule, times };
  await temporal.client.workflow.start(BACKFILL, { workflowId, taskQueue, args: [input] });
  return { job, schedule, workflowId, times: times.map((time) => new Date(time)) };
}
