import {
  ApplicationFailure,
  CancellationScope,
  CancelledFailure,
  defineQuery,
  isCancellation,
  makeContinueAsNewFunc,
  patched,
  setCurrentDetails,
  setHandler,
} from '@temporalio/workflow';
import type { CloseInput } from './activity-contract.js';
import { stepsAt } from '../jobs/plan.js';
import { formatCount } from '../jobs/progress.js';
import type { JobResult, Progress } from '../jobs/result.js';
import type { Outcome } from '../jobs/result.js';
import { activities } from './activities.js';
import { DEFAULT_HEARTBEAT_TIMEOUT, type JobInput, memoOf, PROGRESS_QUERY } from './contract.js';
import { failureOf } from './failure.js';
import { runSplit } from './split.js';
import { runStep } from './step.js';
import { literal, Walk } from './walk.js';

const progressQuery = defineQuery<Progress | null>(PROGRESS_QUERY);

/** Runs any job. A failed job is a failed workflow, and a stopped one a cancelled workflow; both carry the result. */
export async function runJob(input: JobInput): Promise<JobResult> {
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
    walk = new Walk(request, state, heartbeatTimeout);
    const hasEnded = await runSteps(walk);
    if (hasEnded || walk.isStopping) {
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
  const { plan } = state.opened;
  while (state.position < plan.length) {
    const together = walk.hasOneLane ? [] : stepsAt(plan, state.position);
    const isSplit = together.length > 1 && patched('split');
    const steps = isSplit ? together : [plan[state.position]!];
    if (steps.some((step) => walk.wants(step))) {
      if (walk.shouldPause()) return false;
      try {
        if (!(await (isSplit ? runSplit(walk, steps) : runStep(walk, steps[0]!)))) return false;
      } catch (error) {
        if (isCancellation(error) || CancellationScope.current().consideredCancelled) return false;
        walk.fail(error);
      }
    }
    state.position += steps.length;
    state.endedBranches = undefined;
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
  const lines = steps.map(({ name, success, stopped, itemsRead, itemsWritten, itemsFiltered, errorsSkipped }) => {
    const [read, written, filtered, skipped] = [itemsRead, itemsWritten, itemsFiltered, errorsSkipped].map(formatCount);
    const counts = itemsRead > 0 ? `: ${read} read, ${written} written, ${filtered} filtered, ${skipped} skipped` : '';
    return `- **${literal(name)}** ${success ? 'completed' : stopped ? 'stopped' : status}${counts}`;
  });
  return [`Execution ${executionId} ${status}`, '', ...lines].join('\n');
}
