import { findJob } from '../jobs/config.js';
import type { Logger } from '../jobs/context.js';
import { RefusalError } from '../jobs/errors.js';
import { withFields } from '../jobs/log.js';
import { parseParams } from '../jobs/params.js';
import { findSchedule } from '../jobs/schedule.js';
import { clockText, isRepeat } from '../calendar/time-zones.js';
import { admit, requestFor } from '../store/admission.js';
import { latestExecution } from '../store/executions.js';
import type { DueRun, PreparedRun } from '../workflows/activity-contract.js';
import type { Dependencies } from './dependencies.js';
import { supervise } from './supervise.js';

async function prepare(deps: Dependencies, due: DueRun, log: Logger): Promise<PreparedRun> {
  const { time, isBackfill = false } = due;
  const job = findJob(deps.config, due.job);
  const schedule = findSchedule(job, due.schedule);
  if (schedule.kind === 'file') return { start: 'passed-over', reschedule: false };
  const reschedule = schedule.kind === 'every';
  const passOver = (start: 'running' | 'passed-over', reason: string): PreparedRun => {
    const level = isBackfill && start === 'running' ? 'debug' : 'info';
    log[level](`Scheduled run passed over: ${reason}`, { event: 'schedule-passed-over' });
    return { start, reschedule };
  };
  const zone = schedule.kind === 'cron' ? schedule.timezone : 'UTC';
  if (schedule.kind === 'cron' && isRepeat(schedule.calendars, zone, time)) {
    return passOver('passed-over', 'the clocks were put back, and this time has come once already');
  }

  const { params: declared, fromStart } = schedule;
  const isDerived = typeof declared === 'function';
  const given = isDerived ? await declared(new Date(time), clockText(time, zone).slice(0, 10)) : declared;
  const params = await parseParams(job.name, job.params, given);
  const options = { again: !isDerived, fromStart, keepSkipBudget: !isBackfill };
  const { request, workflowId } = requestFor(job, params, options, deps.temporalLabel);

  if (await deps.isTaken(workflowId)) return passOver('running', 'the job is running with these parameters');
  // The job's workflow decides for good. Asking first keeps refusals out of the Web UI.
  try {
    await admit(deps.store, job, request, await latestExecution(deps.store, job.name, request.identity));
  } catch (error) {
    if (!(error instanceof RefusalError) || error.reason !== 'completed') throw error;
    return passOver('passed-over', `execution ${error.executionId} has completed with these parameters`);
  }
  const wait = isDerived || schedule.kind !== 'cron';
  return { start: { request, workflowId: deps.workflowIdFor(workflowId), wait }, reschedule };
}

/** Turns a time that is due into a request, by the definition that this worker has now. */
export function prepareScheduledRun(deps: Dependencies, due: DueRun): Promise<PreparedRun> {
  const { job, schedule, time } = due;
  const log = withFields(deps.log, { job, schedule, scheduledFor: new Date(time).toISOString() });
  return supervise(() =>
    prepare(deps, due, log).catch((error: unknown) => {
      log.error('A scheduled run could not be started', { event: 'schedule-failed', error });
      throw error;
    }),
  );
}
