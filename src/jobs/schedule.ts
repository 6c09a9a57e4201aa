import { dirname, join } from 'node:path';
import { aName, knownOptions } from './checks.js';
import { type Calendar, parseCron } from '../calendar/cron.js';
import { type Duration, toMilliseconds } from './duration.js';
import { ConfigurationError, NotFoundError } from './errors.js';
import { isPlainObject } from './json.js';
import { refusePassword } from './places.js';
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

/** The options of `.onFile()`. */
export interface OnFileOptions<Input> extends Pick<ScheduleOptions<Input>, 'name'> {
  /** The job's parameters for a file, which must differ for each path. Default: `{ file: path }`. */
  params?: (path: string) => Input | Promise<Input>;
  /** How often the place is looked at. Default: 1 minute. */
  every?: Duration;
  /** How long a file must stay as it is before it is taken for complete. Default: 10 s. */
  settle?: Duration;
  /** The folder to which a file is moved as its run completes. Nothing there is overwritten. By default it stays. */
  done?: string;
  /** The same, for a run that fails. */
  failed?: string;
}

/** @internal Durations are in milliseconds. */
export interface Inbox {
  kind: 'file';
  name: string;
  pattern: string;
  params: (path: string) => unknown;
  interval: number;
  settle: number;
  done: string | undefined;
  failed: string | undefined;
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
export type ScheduleDefinition = TimedSchedule | Inbox;

/** @internal */
export type TimedSchedule = Timing & {
  name: string;
  params: NonNullable<ScheduleOptions<Record<string, unknown>>['params']>;
  fromStart: boolean;
};

interface Scheduled {
  name: string;
  schedules: readonly ScheduleDefinition[];
}

function nameFor(job: Scheduled, kind: ScheduleDefinition['kind'], given: string | undefined): string {
  const number = job.schedules.filter((other) => other.kind === kind).length + 1;
  const name = aName(given ?? (number === 1 ? kind : `${kind}-${number}`), 'a schedule');
  if (!job.schedules.some((other) => other.name === name)) return name;
  throw new ConfigurationError(`Job "${job.name}" has two schedules named "${name}". Rename one.`);
}

function define(job: Scheduled, options: ScheduleOptions<unknown>, timing: Timing): TimedSchedule {
  const { params = {}, fromStart = false } = options;
  const name = nameFor(job, timing.kind, options.name);
  if (typeof params !== 'function' && !isPlainObject(params)) {
    throw new ConfigurationError(`Schedule "${name}" of job "${job.name}": params must be an object or a function.`);
  }
  return { ...timing, name, params: params as TimedSchedule['params'], fromStart };
}

/** Temporal's schedules count no less. */
const wholeSeconds = (duration: Duration, what: string): number =>
  Math.ceil(toMilliseconds(duration, what, 1000) / 1000) * 1000;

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
  return define(job, options, { kind: 'every', interval: wholeSeconds(interval, `Job "${job.name}": the interval`) });
}

/** @internal */
export function onceSchedule(job: Scheduled, options: RunOnceOptions<unknown> = {}): ScheduleDefinition {
  knownOptions(options, [...COMMON, 'within'], `Job "${job.name}": runOnce()`);
  const within = toMilliseconds(options.within ?? '30s', `Job "${job.name}": within`);
  return define(job, options, { kind: 'once', within });
}

/** @internal */
export function inboxSchedule(job: Scheduled, pattern: string, options: OnFileOptions<unknown> = {}): Inbox {
  const where = `Job "${job.name}": onFile()`;
  knownOptions(options, ['name', 'params', 'every', 'settle', 'done', 'failed'], where);
  const { params = (file: string): unknown => ({ file }), every = '1m', settle = '10s', done, failed } = options;
  if (typeof pattern !== 'string' || /(^|[/\\])$/.test(pattern))
    throw new ConfigurationError(`${where} takes a pattern of files, such as 'inbox/*.csv'.`);
  refusePassword(pattern, where);
  if (typeof params !== 'function')
    throw new ConfigurationError(`${where}: params must be a function of the file's path.`);
  for (const [option, folder] of Object.entries({ done, failed })) {
    if (folder === undefined) continue;
    if (typeof folder !== 'string' || folder === '')
      throw new ConfigurationError(`${where}: ${option} must be the path of a folder.`);
    refusePassword(folder, where);
    if (join(folder, '_') === join(dirname(pattern), '_'))
      throw new ConfigurationError(
        `${where}: ${option} is the folder that is watched. Give another, such as one within it.`,
      );
  }
  return {
    ...{ kind: 'file', name: nameFor(job, 'file', options.name), pattern, params, done, failed },
    interval: wholeSeconds(every, `${where}: every`),
    settle: toMilliseconds(settle, `${where}: settle`),
  };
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
export function describeSchedule(schedule: ScheduleDefinition): string {
  if (schedule.kind === 'cron') return `${schedule.expression} (${schedule.timezone})`;
  if (schedule.kind === 'once') return 'when a worker starts';
  const [unit, size] = UNITS.find(([, size]) => schedule.interval % size === 0)!;
  const interval = `${schedule.interval / size}${unit}`;
  return schedule.kind === 'file'
    ? `new files in ${schedule.pattern}, every ${interval}`
    : `${interval} after each run`;
}
