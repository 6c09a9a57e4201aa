import { defineSearchAttributeKey } from '@temporalio/common';
import {
  ApplicationFailure,
  CancellationScope,
  continueAsNew,
  isCancellation,
  ParentClosePolicy,
  setCurrentDetails,
  sleep,
  workflowInfo,
} from '@temporalio/workflow';
import type { DueRun } from './activity-contract.js';
import { activities } from './activities.js';
import { DEFAULT_HEARTBEAT_TIMEOUT as heartbeatTimeout } from './contract.js';
import { launchJob } from './launch.js';
import type { BackfillInput, RunOutcome, ScheduleName } from './schedule-contract.js';

const SCHEDULED_TIME = defineSearchAttributeKey('TemporalScheduledStartTime', 'DATETIME');

/** Starts the job under its usual workflow id, so that Temporal keeps it from overlapping a manual run. */
async function launch(due: DueRun): Promise<{ outcome: RunOutcome; reschedule?: boolean }> {
  for (;;) {
    const prepared = await activities({ summary: 'Prepare the run', heartbeatTimeout }).prepareScheduledRun(due);
    const { start, reschedule } = prepared;
    if (typeof start === 'string') return { outcome: start, reschedule };
    // The job is stopped by its own name, never through what started it.
    const child = await launchJob(start, { parentClosePolicy: ParentClosePolicy.ABANDON });
    // Someone else was faster, and the activity will now say so.
    if (!child) continue;
    if (!start.wait) return { outcome: 'started' };
    // The job has logged its own failure.
    const result = await child.result().catch((error: unknown) => {
      if (CancellationScope.current().consideredCancelled) throw error;
    });
    return { outcome: result?.success ? 'completed' : 'unfinished', reschedule };
  }
}

/** What a Temporal schedule starts each time that it is due. */
export async function scheduledRun({ job, schedule }: ScheduleName): Promise<RunOutcome> {
  const { typedSearchAttributes, startTime } = workflowInfo();
  const time = (typedSearchAttributes.get(SCHEDULED_TIME) ?? startTime).getTime();
  const { outcome, reschedule } = await launch({ job, schedule, time });
  if (reschedule) {
    const next = activities({ summary: 'Set the next run', heartbeatTimeout });
    await next.reschedule({ job, schedule, endedAt: Date.now() });
  }
  return outcome;
}

/** Runs a schedule's past times in order. Temporal's own backfill drops what does not fit its buffer. */
export async function backfill({ job, schedule, times, unfinished = 0 }: BackfillInput): Promise<void> {
  for (let index = 0; index < times.length;) {
    if (workflowInfo().continueAsNewSuggested) {
      return continueAsNew<typeof backfill>({ job, schedule, times: times.slice(index), unfinished });
    }
    const time = times[index]!;
    setCurrentDetails(`At ${new Date(time).toISOString()}, with ${times.length - index - 1} to follow`);
    const { outcome } = await launch({ job, schedule, time, isBackfill: true }).catch((error: unknown) => {
      if (isCancellation(error)) throw error;
      return { outcome: 'unfinished' };
    });
    // The run in the way may yet fail, so this time is looked at again.
    if (outcome === 'running') await sleep('5s');
    else index++;
    if (outcome === 'unfinished') unfinished++;
  }
  if (unfinished > 0) {
    throw ApplicationFailure.nonRetryable(
      `${unfinished} of the runs did not complete. The workers' logs say why. Backfill again to resume just those.`,
      'BackfillIncomplete',
    );
  }
}
