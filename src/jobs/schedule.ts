import { aName, knownOptions } from './checks.js';
import { type Calendar, parseCron } from '../calendar/cron.js';
import { type Duration, toMilliseconds } from './duration.js';
import { ConfigurationError, NotFoundError } from './errors.js';
import { isPlainObject } from './json.js';
import { didYouMean } from './suggest.js';
import { zoneName } from '../calendar/time-zones.js';

/** The options of every kind of schedule. */
export interface ScheduleOptions<Input> {
  /** Tells a job's schedules apart. Default: `cron`, `every` or `once`, then `cron-2` and so on. */
  name?: string;
  /**
   * The job's parameters, or a function to them from the time for which the run is due and that time's date in the
   * schedule's time zone, as `2026-01-31`. With a function, a run that finds its instance completed is passed over.
   */
  params?: Input | ((time: Date, date: string) => Input | Promise<Input>);
  /** Abandons a failed or stopped instance and begins anew, rather than resume it. */
  fromStart?: boolean;
}

/** The options of `.cron()`. */
export interface CronOptions<Input> extends ScheduleOptions<Input> {
  /** Such as `Europe/Paris`. Default: `UTC`, whatever the machine's. */
  timezone?: string;
  /** How late a run may still start when Temporal itself was down at its time. Default: 1 hour. */
  catchUp?: Duration;
}

/** The options of `.runOnce()`. */
export interface RunOnceOptions<Input> extends ScheduleOptions<Input> {
  /** Workers that start within this time of a run start no other. Default: 30 s. */
  within?: Duration;
}

/** Options may be left out only where the job needs no parameters. */
export type ScheduleArguments<Input, Options extends ScheduleOptions<Input>> =
  Record<never, never> extends Input ? [options?: Options] : [options: Options & Required<Pick<Options, 'params'>>];

/** @internal Durations are in milliseconds. */
export type Timing =
  | { kind: 'cron'; expression: string; calendars: Calendar[]; timezone: string; catchUp: number }
  | { kind: 'every'; interval: number }
  | { kind: 'once'; within: number };

/** @internal */
export type ScheduleDefinition = Timing & {
  name: string;
  params: NonNullable<ScheduleOptions<Record<string, unknown>>['params']>;
  fromStart: boolean;
};

interface Scheduled {
  name: string;
  schedules: readonly ScheduleDefinition[];
}

function define(job: Scheduled, options: ScheduleOptions<unknown>, timing: Timing): ScheduleDefinition {
  const { params = {}, fromStart = false } = options;
  const number = job.schedules.filter(({ kind }) => kind === timing.kind).length + 1;
  const name = aName(options.name ?? (number === 1 ? timing.kind : `${timing.kind}-${number}`), 'a schedule');
  if (job.schedules.some((other) => other.name === name)) {
    throw new ConfigurationError(`Job "${job.name}" has two schedules named "${name}". Rename one.`);
  }
  if (typeof params !== 'function' && !isPlainObject(params)) {
    throw new ConfigurationError(`Schedule "${name}" of job "${job.name}": params must be an object or a function.`);
  }
  return { ...timing, name, params: params as ScheduleDefinition['params'], fromStart };
}

const COMMON = ['name', 'params', 'fromStart'];

/** @internal */
export function cronSchedule(
  job: Scheduled,
  expression: string,
  options: CronOptions<unknown> = {},
): ScheduleDefinition {
  const where = `Job "${job.name}"`;
  knownOptions(options, [...COMMON, 'timezone', 'catchUp'], `${where}: cron()`);
  const calendars = parseCron(expression, (reason) => {
    throw new ConfigurationError(`${where} cannot use the cron expression ${JSON.stringify(expression)}. ${reason}`);
  });
  const timezone = zoneName(options.timezone ?? 'UTC');
  if (timezone === undefined) {
    throw new ConfigurationError(
      `${where} has the time zone ${JSON.stringify(options.timezone)}, which is not known. Use a name such as Europe/Paris or UTC.`,
    );
  }
  return define(job, options, {
    kind: 'cron',
    calendars,
    expression: expression.trim(),
    timezone,
    catchUp: toMilliseconds(options.catchUp ?? '1h', `${where}: catchUp`, 10_000),
  });
}

/** @internal */
export function everySchedule(
  job: Scheduled,
  interval: Duration,
  options: ScheduleOptions<unknown> = {},
): ScheduleDefinition {
  knownOptions(options, COMMON, `Job "${job.name}": runEvery()`);
  const milliseconds = toMilliseconds(interval, `Job "${job.name}": the interval`, 1000);
  // Temporal's schedules count whole seconds.
  return define(job, options, { kind: 'every', interval: Math.ceil(milliseconds / 1000) * 1000 });
}

/** @internal */
export function onceSchedule(job: Scheduled, options: RunOnceOptions<unknown> = {}): ScheduleDefinition {
  knownOptions(options, [...COMMON, 'within'], `Job "${job.name}": runOnce()`);
  const within = toMilliseconds(options.within ?? '30s', `Job "${job.name}": within`);
  return define(job, options, { kind: 'once', within });
}

/** @internal */
export function findSchedule(job: Scheduled, name: string): ScheduleDefinition {
  const found = job.schedules.find((schedule) => schedule.name === name);
  if (found) return found;
  const names = job.schedules.map((schedule) => schedule.name);
  throw new NotFoundError(`Job "${job.name}" has no schedule "${name}".${didYouMean(name, names)}`);
}

const UNITS = Object.entries({ d: 86_400_000, h: 3_600_000, m: 60_000, s: 1000 });

/** @internal When a schedule runs, in one line. */
export function describeSchedule(schedule: Timing): string {
  if (schedule.kind === 'cron') return `${schedule.expression} (${schedule.timezone})`;
  if (schedule.kind === 'once') return 'when a worker starts';
  const [unit, size] = UNITS.find(([, size]) => schedule.interval % size === 0)!;
  return `${schedule.interval / size}${unit} after each run`;
}
