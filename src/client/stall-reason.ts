import type { TemporalAccess } from './backend.js';
import { fromPayload } from './converter.js';

const PATIENCE_SECONDS = 3;
const LOOK_EVERY = 2000;
/** Between any two looks of a process, so that hundreds of waits do not hold up the jobs that they wait for. */
const LEAST_GAP = 200;
let watches = 0;

type Timestamp = { seconds?: { toString(): string } | null } | null | undefined;

const isOverdue = (time: Timestamp): boolean =>
  Date.now() / 1000 - Number(time?.seconds?.toString()) > PATIENCE_SECONDS;

/** Tells `say` every few seconds why a workflow is not moving. Returns the function that ends the watch. */
export function watchForStalls(
  temporal: TemporalAccess,
  workflowId: string,
  say: (reason: string | undefined) => void,
): () => void {
  const next = (): NodeJS.Timeout => setTimeout(look, Math.max(LOOK_EVERY, watches * LEAST_GAP));
  function look(): void {
    void stallReasonOf(temporal, workflowId).then(say, () => undefined);
    timer = next();
  }
  watches++;
  let timer = next();
  return () => {
    watches--;
    clearTimeout(timer);
  };
}

/** Why a workflow is not moving, if it is not. */
export async function stallReasonOf(temporal: TemporalAccess, workflowId: string): Promise<string | undefined> {
  const { client, namespace } = temporal;
  const { raw, taskQueue } = await client.workflow.getHandle(workflowId).describe();
  const { pendingWorkflowTask: task, pendingActivities } = raw;
  if (task && Number(task.attempt) > 1 && (task.startedTime || !isOverdue(task.scheduledTime))) {
    return (
      `A worker on task queue "${taskQueue}" took the job and did not get on with it. It may have died, lack the ` +
      'codec of "temporal.dataConverter", or be another application\'s. The next is tried.'
    );
  }
  if (task && !task.startedTime && isOverdue(task.originalScheduledTime)) {
    return `No worker has taken the job from task queue "${taskQueue}". Start one with "towpath worker", or pass --worker.`;
  }
  const { lastFailure: failure, activityId } = pendingActivities?.find(({ lastFailure }) => lastFailure) ?? {};
  if (failure?.timeoutFailureInfo) return 'A worker went silent. Its work goes to the next that is free.';
  if (failure) {
    const context = { type: 'activity', namespace, workflowId, activityId: activityId!, isLocal: false } as const;
    const decoded = failure.encodedAttributes && (await fromPayload(temporal, failure.encodedAttributes, context));
    return `Trying again after: ${(decoded as { message?: string } | undefined)?.message ?? failure.message}`;
  }
  for (const child of raw.pendingChildren ?? []) {
    const reason = await stallReasonOf(temporal, child.workflowId!);
    if (reason) return reason;
  }
  const isWaiting =
    pendingActivities?.length &&
    pendingActivities.every((activity) => !activity.lastStartedTime && isOverdue(activity.scheduledTime));
  return isWaiting ? `Waiting for a free worker on task queue "${taskQueue}".` : undefined;
}
