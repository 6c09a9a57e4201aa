import type { ScheduleDescription } from '@temporalio/client';
import { knownOptions } from '../../jobs/checks.js';
import { findJob } from '../../jobs/config.js';
import { ConfigurationError, NotFoundError } from '../../jobs/errors.js';
import type { AnyJob } from '../../jobs/job.js';
import { describeSchedule, findSchedule, type ScheduleDefinition } from '../../jobs/schedule.js';
import { isRepeat } from '../../calendar/time-zones.js';
import type { ScheduleName } from '../../workflows/schedule-contract.js';
import type { Backend } from '../backend.js';
import { type Backfill, startBackfill } from './backfill.js';
import { describe, handleOn, ownSchedules } from './server.js';
import { type Declared, declaredIn, isSame, type ScheduleChange, syncSchedules } from './sync.js';

/** A schedule as Temporal holds it. */
export interface ScheduleInfo {
  job: string;
  schedule: string;
  /** For people: `0 2 * * * (UTC)`. */
  when: string;
  /** `unsynced`: declared, but Temporal does not have it yet. */
  state: 'active' | 'paused' | 'unsynced';
  /** Left by whoever last paused or resumed it. */
  note?: string;
  /** The next few times. None while it is paused; and for `runEvery` one, and none while its job runs. */
  nextRuns: Date[];
  lastRun?: Date;
}

/** Which of a job's schedules is meant. */
export interface WhichSchedule {
  schedule?: string;
}

/** The schedules of a client's task queue. A job or schedule that is not there throws a `NotFoundError`. */
export interface Schedules {
  /**
   * Makes Temporal's schedules match the configuration's, and keeps every pause. Safe to call from many places at
   * once. Those of jobs that the configuration does not list are removed only with `prune`.
   */
  sync(options?: { prune?: boolean }): Promise<ScheduleChange[]>;
  list(): Promise<ScheduleInfo[]>;
  /** Pauses all of a job's schedules, or the one named, until `resume`. A run that has begun goes on. */
  pause(job: AnyJob | string, options?: WhichSchedule & { note?: string }): Promise<ScheduleInfo[]>;
  /** The times that passed during the pause are not made up for. */
  resume(job: AnyJob | string, options?: WhichSchedule): Promise<ScheduleInfo[]>;
  /** Makes a schedule due now, paused or not, and returns without waiting for the run. */
  trigger(job: AnyJob | string, options?: WhichSchedule): Promise<ScheduleInfo>;
  /**
   * Runs every past time from `from` to `to`, both included, one after another, and returns without waiting. Text
   * with no offset, such as `2026-01-31`, is in the schedule's time zone. Completed instances are passed over.
   */
  backfill(
    job: AnyJob | string,
    options: WhichSchedule & { from: Date | string; to: Date | string },
  ): Promise<Backfill>;
}

const NEXT_RUNS = 5;

/** @internal None for a schedule that is neither declared nor held. */
export function infoFrom(
  { job, schedule }: ScheduleName,
  definition: ScheduleDefinition | undefined,
  found: ScheduleDescription | undefined,
): ScheduleInfo[] {
  if (!found) {
    return definition ? [{ job, schedule, when: describeSchedule(definition), state: 'unsynced', nextRuns: [] }] : [];
  }
  const { state, info, action, spec } = found;
  // What follows a runEvery's next run depends on when that ends.
  const known = state.paused ? 0 : !spec.intervals?.length ? NEXT_RUNS : info.runningActions.length > 0 ? 0 : 1;
  const nextRuns = info.nextActionTimes
    .filter((time) => definition?.kind !== 'cron' || !isRepeat(definition.calendars, definition.timezone, +time))
    .slice(0, known);
  const when = String(action.memo?.when);
  const lastRun = info.recentActions.at(-1)?.takenAt;
  return [
    {
      job,
      schedule,
      when,
      state: state.paused ? 'paused' : 'active',
      note: state.note || undefined,
      nextRuns,
      lastRun,
    },
  ];
}

/** @internal */
export function createSchedules(backend: Backend): Schedules {
  async function infoOf({ job, schedule }: ScheduleName): Promise<ScheduleInfo[]> {
    const definition = declaredIn(backend.config).find((each) => isSame(each, { job, schedule }))?.definition;
    return infoFrom({ job, schedule }, definition, await describe(await backend.temporal(), { job, schedule }));
  }

  /** A job's schedules that Temporal holds. They need not be declared: an operator may have no configuration at hand. */
  async function held(job: AnyJob | string, schedule: string | undefined): Promise<[ScheduleName, ...ScheduleName[]]> {
    const name = typeof job === 'string' ? job : job.name;
    const temporal = await backend.temporal();
    const isMeant = (each: ScheduleName): boolean => each.job === name && (schedule ?? each.schedule) === each.schedule;
    const infos = await Promise.all((await allNames()).filter(isMeant).map(infoOf));
    const [first, ...rest] = infos.flat().filter(({ state }) => state !== 'unsynced');
    if (first) return [first, ...rest];
    const definition = findJob(backend.config, job);
    if (schedule !== undefined) findSchedule(definition, schedule);
    throw new NotFoundError(
      definition.schedules.length === 0
        ? `Job "${name}" has no schedule. Give it one with .cron(), .runEvery(), .runOnce() or .onFile().`
        : `Task queue "${temporal.taskQueue}" does not have that schedule of job "${name}" yet. Start a worker, or run "towpath schedule sync".`,
    );
  }

  async function one(job: AnyJob | string, schedule: string | undefined): Promise<ScheduleName> {
    const names = await held(job, schedule);
    if (names.length === 1) return names[0];
    const list = names.map((name) => name.schedule).join(', ');
    throw new ConfigurationError(`Job "${names[0].job}" has several schedules. Name one of: ${list}.`);
  }

  async function allNames(): Promise<ScheduleName[]> {
    const declared = declaredIn(backend.config);
    const own = await ownSchedules(await backend.temporal());
    return [...declared, ...own.filter((name) => !declared.some((each) => isSame(each, name)))];
  }

  async function patch(names: ScheduleName[], verb: 'pause' | 'unpause', note: string): Promise<ScheduleInfo[]> {
    const temporal = await backend.temporal();
    await Promise.all(names.map((name) => handleOn(temporal, name)[verb](note)));
    return (await Promise.all(names.map(infoOf))).flat();
  }

  return {
    async sync(options = {}) {
      knownOptions(options, ['prune'], 'schedules.sync()');
      return syncSchedules(backend, options.prune ?? false);
    },
    list: async () => (await Promise.all((await allNames()).map(infoOf))).flat(),
    async pause(job, options = {}) {
      knownOptions(options, ['schedule', 'note'], 'schedules.pause()');
      // Temporal takes an empty note for no request at all.
      return patch(await held(job, options.schedule), 'pause', options.note || 'Paused with towpath');
    },
    async resume(job, options = {}) {
      knownOptions(options, ['schedule'], 'schedules.resume()');
      return patch(await held(job, options.schedule), 'unpause', 'Resumed with towpath');
    },
    async trigger(job, options = {}) {
      knownOptions(options, ['schedule'], 'schedules.trigger()');
      const name = await one(job, options.schedule);
      const handle = handleOn(await backend.temporal(), name);
      await handle.trigger((await handle.describe()).policies.overlap);
      return (await infoOf(name))[0]!;
    },
    async backfill(job, options) {
      knownOptions(options, ['schedule', 'from', 'to'], 'schedules.backfill()');
      const owner = findJob(backend.config, job);
      const { schedule } = await one(job, options.schedule);
      const declared: Declared = { job: owner.name, schedule, owner, definition: findSchedule(owner, schedule) };
      return startBackfill(await backend.temporal(), declared, options);
    },
  };
}
