import type { TemporalAccess } from './backend.js';

const PATIENCE_SECONDS = 3;

type Timestamp = { seconds?: { toString(): string } | null } | null | undefined;

const isOverdue = (time: Timestamp): boolean =>
  Date.now() / 1000 - Number(time?.seconds?.toString()) > PATIENCE_SECONDS;

/** Why a workflow is not moving, if it is not. */
export async function holdupOf({ client }: TemporalAccess, workflowId: string): Promise<string | undefined> {
  const { raw, taskQueue } = await client.workflow.getHandle(workflowId).describe();
  const { pendingWorkflowTask: task, pendingActivities } = raw;
  if (task && !task.startedTime && isOverdue(task.originalScheduledTime)) {
    return `No worker has taken the job from task queue "${taskQueue}". Start one with "towpath worker", or pass --worker.`;
  }
  const failure = pendingActivities?.find(({ lastFailure }) => lastFailure)?.lastFailure;
  if (failure?.timeoutFailureInfo) return 'A worker went silent. Its work goes to the next that is free.';
  if (failure) return `Trying again after: ${failure.message}`;
  const isWaiting =
    pendingActivities?.length &&
    pendingActivities.every((activity) => !activity.lastStartedTime && isOverdue(activity.scheduledTime));
  return isWaiting ? `Waiting for a free worker on task queue "${taskQueue}".` : undefined;
}
