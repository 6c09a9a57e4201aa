// A cancellation reaches an activity only in the answer to a heartbeat, and Temporal Cloud bills those. Describing a
// workflow is free, so that tells when a heartbeat is worth sending.
import type { Context } from '@temporalio/activity';

const LOOK_EVERY = 500;
const STARTED = 2;
const GRPC_NOT_FOUND = 5;

interface Watcher {
  context: Context;
  beat(): void;
}

/** By run id, so that all the lanes of a job on this worker share one call. */
const watched = new Map<string, Set<Watcher>>();

/** The activities that Temporal wants to go on, as `id attempt`. Undefined if it cannot be asked. */
async function wanted({ client, info }: Context): Promise<string[] | undefined> {
  try {
    const { pendingActivities, workflowExecutionInfo } = await client.workflowService.describeWorkflowExecution({
      namespace: info.namespace,
      execution: info.workflowExecution,
    });
    const going = workflowExecutionInfo?.closeTime ? [] : pendingActivities;
    return going.filter(({ state }) => Number(state) === STARTED).map((one) => `${one.activityId} ${one.attempt}`);
  } catch (error) {
    return (error as { code?: number }).code === GRPC_NOT_FOUND ? [] : undefined;
  }
}

async function look(runId: string, watchers: Set<Watcher>): Promise<void> {
  // One that joins during the call may be missing from its answer.
  const asking = [...watchers];
  if (!asking[0]) return void watched.delete(runId);
  const going = await wanted(asking[0].context);
  for (const watcher of asking) {
    const { info, cancellationSignal } = watcher.context;
    const isWanted = going?.includes(`${info.activityId} ${info.attempt}`) ?? true;
    if (!isWanted && watchers.has(watcher) && !cancellationSignal.aborted) watcher.beat();
  }
  setTimeout(() => void look(runId, watchers), LOOK_EVERY).unref();
}

/** Calls `beat` when Temporal has news for this activity. Returns the function that ends the watch. */
export function watchForStop(context: Context, beat: () => void): () => void {
  const { runId } = context.info.workflowExecution!;
  const watcher = { context, beat };
  const watchers = watched.get(runId) ?? new Set();
  if (!watched.has(runId)) setTimeout(() => void look(runId, watchers), LOOK_EVERY).unref();
  watched.set(runId, watchers.add(watcher));
  return () => void watchers.delete(watcher);
}
