import {
  ApplicationFailure,
  CancellationScope,
  CancelledFailure,
  defineQuery,
  isCancellation,
  makeContinueAsNewFunc,
  setCurrentDetails,
  setHandler,
  workflowInfo,
} from '@temporalio/workflow';
import type { CloseInput } from './activity-contract.js';
import { formatCount } from '../jobs/progress.js';
import type { JobResult, Progress } from '../jobs/result.js';
import type { Outcome } from '../jobs/result.js';
import { activities } from './activities.js';
import { DEFAULT_HEARTBEAT_TIMEOUT, type JobInput, memoOf, PROGRESS_QUERY } from './contract.js';
import { failureOf } from './failure.js';
import { literal, runStep, type Walk } from './step.js';

const progressQuery = defineQuery<Progress | null>(PROGRESS_QUERY);

/** Runs any job. A failed job is a failed workflow, and a stopped one a cancelled workflow; both carry the result. */
export async function runJob(input: JobInput): Promise<JobResult> {
  const root = CancellationScope.current();
  const { request } = input;
  let heartbeatTimeout = input.heartbeatTimeout ?? DEFAULT_HEARTBEAT_TIMEOUT;
  let walk: Walk | undefined;
  setHandler(progressQuery, () => walk?.progress ?? null);

  let outcome: Outcome | undefined;
  try {
    const state = input.state ?? {
      opened: await CancellationScope.nonCancellable(() =>
        activities({ summary: 'Open the execution', heartbeatTimeout }).openExecution(request),
      ),
      position: 0,
      allowance: request.options.limit,
    };
    heartbeatTimeout = input.heartbeatTimeout ?? state.opened.heartbeatTimeout;
    const isStopping = (): boolean =>
      root.consideredCancelled || (state.allowance !== undefined && state.allowance <= 0);
    const isLong = (): boolean =>
      workflowInfo().continueAsNewSuggested || walk!.slices >= (state.opened.slicesPerRun ?? Infinity);
    walk = {
      requestId: request.requestId,
      dryRun: request.options.dryRun ?? false,
      heartbeatTimeout,
      state,
      slices: 0,
      progress: null,
      shouldPause: () => isStopping() || isLong(),
    };
    const hasEnded = await runSteps(walk);
    if (hasEnded || isStopping()) {
      outcome = state.failure
        ? { status: 'failed', error: state.failure, stepError: state.stepFailure }
        : { status: hasEnded ? 'completed' : 'stopped' };
    }
  } catch (error) {
    outcome = { status: 'failed', error: failureOf(error) };
  }
  if (!outcome)
    return makeContinueAsNewFunc<typeof runJob>({ memo: memoOf(request) })({ ...input, state: walk?.state });
  const { requestId, job, params, options } = request;
  const known = { job, params, dryRun: options.dryRun ?? false, executionId: walk?.state.opened.executionId };
  return close({ requestId, known, ...outcome }, heartbeatTimeout);
}

/** Returns whether the end of the plan was reached. */
async function runSteps(walk: Walk): Promise<boolean> {
  const { state } = walk;
  for (; state.position < state.opened.plan.length; state.position++) {
    const step = state.opened.plan[state.position]!;
    if (state.failure && !step.always) continue;
    if (walk.shouldPause()) return false;
    try {
      if (!(await runStep(walk, step))) return false;
    } catch (error) {
      if (isCancellation(error) || CancellationScope.current().consideredCancelled) return false;
      state.stepFailure = failureOf(error);
      state.failure ??= state.stepFailure;
    }
  }
  return true;
}

async function close(input: CloseInput, heartbeatTimeout: number): Promise<JobResult> {
  const isCancelled = CancellationScope.current().consideredCancelled;
  let result: JobResult | undefined;
  let { error } = input;
  try {
    const closer = activities({ summary: 'Close the execution', heartbeatTimeout });
    result = await CancellationScope.nonCancellable(() => closer.closeExecution(input));
    // An execution that had already ended keeps its own outcome.
    if (result) error = result.error;
  } catch (closing) {
    error ??= failureOf(closing);
  }

  if (result) setCurrentDetails(summarise(result));
  if (!result || error) {
    const failure = ApplicationFailure.create({ ...error, nonRetryable: true, details: result ? [result] : [] });
    // These frames say nothing of the cause, and would crowd it in the Web UI.
    throw Object.assign(failure, { stack: '' });
  }
  if (result.status === 'stopped' && isCancelled)
    throw new CancelledFailure('Stopped. Run the job again to resume.', [result]);
  return result;
}

function summarise({ executionId, status, steps }: JobResult): string {
  const lines = steps.map(({ name, success, itemsRead, itemsWritten, itemsFiltered, errorsSkipped }) => {
    const [read, written, filtered, skipped] = [itemsRead, itemsWritten, itemsFiltered, errorsSkipped].map(formatCount);
    const counts = itemsRead > 0 ? `: ${read} read, ${written} written, ${filtered} filtered, ${skipped} skipped` : '';
    return `- **${literal(name)}** ${success ? 'completed' : status}${counts}`;
  });
  return [`Execution ${executionId} ${status}`, '', ...lines].join('\n');
}
