import type { Config } from '../../jobs/config.js';
import { ConfigurationError } from '../../jobs/errors.js';
import { toFailure } from '../../jobs/failure.js';
import { storedParams } from '../../jobs/identity.js';
import type { JobDefinition } from '../../jobs/job.js';
import { parseParams } from '../../jobs/params.js';
import type { ScheduleDefinition } from '../../jobs/schedule.js';
import type { ScheduleName } from '../../workflows/schedule-contract.js';
import type { Backend, TemporalAccess } from '../backend.js';
import { temporalUnusable } from '../servers/temporal-unusable.js';
import { addressOf, amend, describe, handleOn, hasStatus, ownSchedules, STATUS, unlessGone } from './server.js';
import { fromTime, intervalOf, OVERLAP, rawSchedule } from './spec.js';

/** What a sync did with one schedule. */
export interface ScheduleChange {
  job: string;
  schedule: string;
  /** `kept`: the configuration does not list its job, so it was left as it is. */
  change: 'created' | 'updated' | 'unchanged' | 'removed' | 'kept';
}

/** @internal */
export interface Declared extends ScheduleName {
  owner: JobDefinition;
  definition: ScheduleDefinition;
}

/** @internal */
export function declaredIn({ jobs = [] }: Config): Declared[] {
  return jobs.flatMap(({ definition: owner }) =>
    owner.schedules.map((definition) => ({ job: owner.name, schedule: definition.name, owner, definition })),
  );
}

/** @internal */
export const isSame = (a: ScheduleName, b: ScheduleName): boolean => a.job === b.job && a.schedule === b.schedule;

function wrong({ job, schedule }: ScheduleName, error: unknown): ConfigurationError {
  return new ConfigurationError(`Schedule "${schedule}" of job "${job}" cannot be used. ${toFailure(error).message}`);
}

/** Better now than at two in the morning. */
async function checkParams(declared: Declared): Promise<void> {
  const { job, owner, definition } = declared;
  if (typeof definition.params === 'function') return;
  try {
    storedParams(job, await parseParams(job, owner.params, definition.params));
  } catch (error) {
    throw wrong(declared, error);
  }
}

async function create(temporal: TemporalAccess, declared: Declared): Promise<boolean> {
  const { definition } = declared;
  try {
    await temporal.client.workflowService.createSchedule({
      ...addressOf(temporal, declared),
      schedule: (await rawSchedule(temporal, declared, definition, Date.now())).schedule,
      initialPatch: ['every', 'file'].includes(definition.kind)
        ? { triggerImmediately: { overlapPolicy: OVERLAP.skip } }
        : undefined,
    });
    return true;
  } catch (error) {
    if (hasStatus(error, STATUS.alreadyExists)) return false;
    throw error;
  }
}

async function put(temporal: TemporalAccess, declared: Declared): Promise<ScheduleChange['change']> {
  if (!(await describe(temporal, declared)) && (await create(temporal, declared))) return 'created';
  const isUpdated = await amend(temporal, declared, async ({ raw, action }) => {
    const spec = raw.schedule?.spec;
    const endedAt = fromTime(spec?.startTime) - intervalOf(spec);
    const { schedule, hash } = await rawSchedule(temporal, declared, declared.definition, endedAt);
    return action.memo?.hash === hash ? undefined : schedule;
  });
  return isUpdated ? 'updated' : 'unchanged';
}

/** @internal */
export async function syncSchedules(backend: Backend, prune: boolean): Promise<ScheduleChange[]> {
  const declared = declaredIn(backend.config);
  for (const each of declared) await checkParams(each);
  const temporal = await backend.temporal();
  const changes: ScheduleChange[] = [];
  for (const each of declared) {
    const change = await put(temporal, each).catch((error: unknown) => {
      throw hasStatus(error, STATUS.invalid) ? wrong(each, error) : error;
    });
    changes.push({ job: each.job, schedule: each.schedule, change });
  }

  for (const name of await ownSchedules(temporal)) {
    if (declared.some((each) => isSame(each, name)) || !(await describe(temporal, name))) continue;
    // A configuration may be partial, so it speaks only for the jobs that it lists.
    const isUnwanted = prune || backend.config.jobs?.some((job) => job.name === name.job);
    if (isUnwanted) await unlessGone(handleOn(temporal, name).delete());
    changes.push({ ...name, change: isUnwanted ? 'removed' : 'kept' });
  }
  return changes;
}

/** @internal What a lasting worker does as it starts: syncs, and sets off the jobs that run once. */
export async function startSchedules(backend: Backend): Promise<void> {
  const { config, log } = backend;
  if (!config.jobs?.length) return;
  const declared = declaredIn(config);
  const temporal = await backend.temporal();
  const changes = await syncSchedules(backend, false).catch((error: unknown) => {
    if (declared.length > 0) throw temporalUnusable(temporal, error);
    // A worker that declares none need not have the right to see any.
    log.warn('Temporal could not be asked for schedules to remove', { error });
    return [];
  });
  for (const { change, ...name } of changes) {
    const fields = { event: `schedule-${change}`, ...name };
    const label = `Schedule "${name.schedule}" of job "${name.job}"`;
    if (change === 'kept') {
      log.warn(`${label} is for a job that this worker lacks. "towpath schedule sync --prune" removes it.`, fields);
    } else if (change !== 'unchanged') log.info(`${label} ${change}`, fields);
  }

  for (const { definition, ...name } of declared) {
    if (definition.kind !== 'once') continue;
    const current = await describe(temporal, name);
    const last = current?.info.recentActions.at(-1)?.takenAt.getTime() ?? -Infinity;
    if (current && !current.state.paused && Date.now() - last >= definition.within) {
      await handleOn(temporal, name).trigger('SKIP');
    }
  }
}
