import { proxySinks, type Sinks, workflowInfo } from '@temporalio/workflow';
import type { JobResult } from '../jobs/result.js';
import type { JobInput } from './contract.js';
import { runJob } from './job.js';

export interface ForeignSinks extends Sinks {
  foreign: { workflow(): void };
}

/** A job's request names the workflow's own type, which no other application's input will by chance. */
function isJobInput(input: unknown, workflowType: string): input is JobInput {
  const request = (input as Partial<JobInput> | null | undefined)?.request;
  return request?.job === workflowType && typeof request.requestId === 'string' && typeof request.identity === 'string';
}

/** Is given workflows of every type. It runs the jobs, and leaves the rest as it found them. */
export async function dispatch(input: unknown): Promise<JobResult> {
  const { workflowType } = workflowInfo();
  if (isJobInput(input, workflowType)) return runJob(input);
  proxySinks<ForeignSinks>().foreign.workflow();
  // A plain error fails only this task, and Temporal offers it again.
  throw new Error(
    `towpath did not start this "${workflowType}" workflow, and leaves it for another worker. ` +
      'Start a towpath job with "towpath run", its client or its HTTP handler.',
  );
}
