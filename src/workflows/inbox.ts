import { CancellationScope, ParentClosePolicy, sleep } from '@temporalio/workflow';
import { activities } from './activities.js';
import { DEFAULT_HEARTBEAT_TIMEOUT as heartbeatTimeout } from './contract.js';
import { launchJob } from './launch.js';
import type { ScheduleName } from './schedule-contract.js';

/** One look at an inbox, and a run for each file that has settled. Temporal lets one look go at a time. */
export async function watchInbox({ job, schedule }: ScheduleName): Promise<{ started: number }> {
  const { files, settle } = await activities({ summary: 'Look for new files', heartbeatTimeout }).lookAtInbox({
    job,
    schedule,
  });
  if (files.length > 0 && settle > 0) await sleep(settle);
  let started = 0;
  for (const file of files) {
    const launch = await activities({ summary: 'Prepare the run', heartbeatTimeout }).prepareFileRun({
      job,
      schedule,
      ...file,
    });
    const child = launch && (await launchJob(launch, { parentClosePolicy: ParentClosePolicy.ABANDON }));
    if (child) started++;
    // The job has logged its own failure.
    await child?.result().catch((error: unknown) => {
      if (CancellationScope.current().consideredCancelled) throw error;
    });
  }
  return { started };
}
