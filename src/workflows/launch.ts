import {
  CancellationScope,
  ChildWorkflowCancellationType,
  type ChildWorkflowHandle,
  type ChildWorkflowOptions,
  getExternalWorkflowHandle,
  ParentClosePolicy,
  startChild,
} from '@temporalio/workflow';
import type { JobResult } from '../jobs/result.js';
import type { Launch } from './activity-contract.js';
import { type JobInput, memoOf } from './contract.js';

type JobWorkflow = (input: JobInput) => Promise<JobResult>;
type Options = Pick<ChildWorkflowOptions, 'taskQueue' | 'parentClosePolicy'> & Pick<JobInput, 'heartbeatTimeout'>;

/** Starts a job as a child workflow that no cancellation reaches, or gives nothing if its id is taken. */
export function launchJob(
  { request, workflowId }: Launch,
  { heartbeatTimeout, ...options }: Options,
): Promise<ChildWorkflowHandle<JobWorkflow> | undefined> {
  return startChild<JobWorkflow>(request.job, {
    workflowId,
    args: [{ request, heartbeatTimeout }],
    memo: memoOf(request),
    cancellationType: ChildWorkflowCancellationType.ABANDON,
    ...options,
  }).catch((error: Error) => {
    if (error.name !== 'WorkflowExecutionAlreadyStartedError') throw error;
    return undefined;
  });
}

/**
 * Runs a job to its end, or gives nothing if its id is taken. The job is stopped if this workflow ends first. So it is
 * by a cancellation, which waits for that.
 */
export async function runAttached(
  launch: Launch,
  options: Options,
): Promise<{ result: JobResult } | { error: unknown } | undefined> {
  const scope = CancellationScope.current();
  if (scope.consideredCancelled) await scope.cancelRequested;
  return CancellationScope.nonCancellable(async () => {
    const child = await launchJob(launch, { ...options, parentClosePolicy: ParentClosePolicy.REQUEST_CANCEL });
    if (!child) return undefined;
    const ended = child.result().then(
      (result) => ({ result }),
      (error: unknown) => ({ error }),
    );
    const early = await Promise.race(
      scope.cancellable ? [ended, scope.cancelRequested.catch(() => undefined)] : [ended],
    );
    if (early) return early;
    // The SDK's own cancellation goes to the child's first run, and is lost if that has continued as new.
    // This one fails if the job has just ended.
    await getExternalWorkflowHandle(launch.workflowId)
      .cancel()
      .catch(() => undefined);
    return ended;
  });
}
