import {
  ChildWorkflowCancellationType,
  type ChildWorkflowHandle,
  type ChildWorkflowOptions,
  ParentClosePolicy,
  startChild,
} from '@temporalio/workflow';
import type { JobResult } from '../jobs/result.js';
import type { Launch } from './activity-contract.js';
import { type JobInput, memoOf } from './contract.js';

type JobWorkflow = (input: JobInput) => Promise<JobResult>;

/**
 * Starts a job as a child workflow, or gives nothing if its id is taken. Unless `options` say otherwise, the job stops
 * when this workflow is cancelled, which waits for that, or ends in any other way.
 */
export function launchJob(
  { request, workflowId }: Launch,
  { heartbeatTimeout, ...options }: ChildWorkflowOptions & Pick<JobInput, 'heartbeatTimeout'>,
): Promise<ChildWorkflowHandle<JobWorkflow> | undefined> {
  return startChild<JobWorkflow>(request.job, {
    workflowId,
    args: [{ request, heartbeatTimeout }],
    memo: memoOf(request),
    parentClosePolicy: ParentClosePolicy.REQUEST_CANCEL,
    cancellationType: ChildWorkflowCancellationType.WAIT_CANCELLATION_COMPLETED,
    ...options,
  }).catch((error: Error) => {
    if (error.name !== 'WorkflowExecutionAlreadyStartedError') throw error;
    return undefined;
  });
}
