// `towpath/workflow`. It is bundled with users' own workflows, so what it does is in their histories.
import {
  ActivityFailure,
  ApplicationFailure,
  CancellationScope,
  CancelledFailure,
  ChildWorkflowFailure,
  uuid4,
} from '@temporalio/workflow';
import { type Json, toJson } from '../jobs/json.js';
import { assertNoPassword } from '../jobs/redact.js';
import type { JobResult } from '../jobs/result.js';
import type { StartOptions } from '../jobs/run-options.js';
import { activities } from './activities.js';
import { DEFAULT_HEARTBEAT_TIMEOUT as heartbeatTimeout } from './contract.js';
import { runAttached } from './launch.js';

export type { JobResult } from '../jobs/result.js';

/** The options of `runJob`. */
export interface RunJobOptions extends StartOptions {
  /** The task queue of towpath's workers. Default: `towpath`. */
  taskQueue?: string;
}

/**
 * Starts or resumes a job from your own Temporal workflow, as a child, and waits for its end. A failed or stopped job is
 * a result. A wrong name or parameter, or an instance that is running or has completed, throws an `ApplicationFailure`
 * of the type `NotFoundError`, `ConfigurationError` or `RefusalError`. Cancellation stops the job, waits, and is thrown.
 */
export async function runJob(
  name: string,
  params: Record<string, unknown> = {},
  { taskQueue = 'towpath', ...options }: RunJobOptions = {},
): Promise<JobResult> {
  const wanted = { requestId: uuid4(), job: name, params: sendable(name, params), options };
  for (;;) {
    const checker = activities({ summary: `${name}: check`, heartbeatTimeout, taskQueue });
    const launch = await checker.prepareRun(wanted).catch((error: unknown) => Promise.reject(causeOf(error)));
    const end = await runAttached(launch, { taskQueue });
    // Someone else was faster, and the activity will now say so.
    if (!end) continue;
    if ('result' in end) return end.result;
    const scope = CancellationScope.current();
    if (scope.consideredCancelled) await scope.cancelRequested;

    const cause = causeOf(end.error);
    const carried = cause instanceof ApplicationFailure || cause instanceof CancelledFailure ? cause.details : [];
    // A terminated workflow carries no result, and one that was refused has none.
    const finder = activities({ summary: `${name}: result`, heartbeatTimeout, taskQueue });
    const result = carried?.find(isResult) ?? (await finder.recoverResult({ requestId: wanted.requestId }));
    if (result) return result;
    throw cause;
  }
}

function isResult(detail: unknown): detail is JobResult {
  return typeof detail === 'object' && detail !== null && 'executionId' in detail;
}

function causeOf(error: unknown): Error {
  const isWrapper = error instanceof ActivityFailure || error instanceof ChildWorkflowFailure;
  return (isWrapper ? (error.cause ?? error) : error) as Error;
}

function sendable(job: string, params: Record<string, unknown>): Json {
  try {
    const json = toJson(params, 'params');
    assertNoPassword(job, JSON.stringify(json));
    return json;
  } catch (error) {
    // A plain error would leave the workflow running for ever.
    throw ApplicationFailure.nonRetryable((error as Error).message, 'ConfigurationError');
  }
}
