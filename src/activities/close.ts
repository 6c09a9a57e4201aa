import { Context } from '@temporalio/activity';
import { toFailure } from '../jobs/failure.js';
import { type Failure, type JobResult, type Outcome, type StepResult, withoutFrames } from '../jobs/result.js';
import { COMMITS_LOST, lostCommits } from '../store/checkpoints.js';
import { closeExecution, LOST } from '../store/close-execution.js';
import { type Execution, executionById, executionByRequest } from '../store/executions.js';
import { whereToLook, withKeptFailures } from '../store/kept-failures.js';
import { resultOf } from '../store/step-executions.js';
import type { CloseInput } from '../workflows/activity-contract.js';
import { ATTEMPTS } from '../workflows/contract.js';
import { isInfrastructure } from './classify.js';
import type { Dependencies } from './dependencies.js';
import { withFileMoved } from './inbox/move.js';
import { countJob } from './metrics.js';
import { ActiveRun } from './active-run.js';
import type { RunRegistry } from './run-registry.js';
import { endRunningSteps } from './step.js';
import { supervise } from './supervise.js';

/** Returns nothing for a request that was refused, and so has no execution. */
export function close(deps: Dependencies, runs: RunRegistry, input: CloseInput): Promise<JobResult | undefined> {
  const { requestId, known, ...outcome } = input;
  return supervise(async ({ abandoned }) => {
    try {
      const before = await executionByRequest(deps.store, requestId);
      return before && (await runs.use(requestId, (run) => record(run, before, outcome, abandoned), true));
    } catch (error) {
      const isLast = !isInfrastructure(error) || Context.current().info.attempt >= ATTEMPTS;
      if (isLast && known) await announceUnrecorded(deps, known, outcome.error ?? toFailure(error));
      throw error;
    }
  });
}

async function record(run: ActiveRun, before: Execution, given: Outcome, signal: AbortSignal): Promise<JobResult> {
  const { store } = run.deps;
  const { info } = Context.current();
  const isOpen = before.status === 'running';
  const lost = isOpen && given.status === 'completed' ? await lostCommits(store, before, Infinity) : undefined;
  let outcome: Outcome = lost ? { status: 'failed', error: lost } : await withKeptFailures(store, before, given);
  await endRunningSteps(run, outcome);
  if (isOpen && before.options.file) outcome = await withFileMoved(run, before, outcome, signal);
  await closeExecution(store, before, outcome, info.workflowExecution?.runId);
  const execution = await executionById(store, before.id);
  const result = await resultOf(store, execution);
  if (isOpen) {
    countJob(result, Number(execution.endedAt) - Number(execution.startedAt));
    logEnd(run, result, execution.error?.frames);
  }
  // An earlier attempt may have closed it, and got no further.
  if (isOpen || info.attempt > 1)
    await run.tell('afterJob', undefined, (listener, context) => listener.afterJob?.(result, context));

  const inHistory = (error: Failure): Failure => {
    if ([LOST.error!.type, COMMITS_LOST].includes(error.type)) return error;
    if (given.error && error.message === outcome.error?.message) return withoutFrames(given.error);
    if (!given.error && outcome.error)
      return { type: error.type, message: `Its file could not be moved. ${whereToLook(store, execution)}` };
    return { type: error.type, message: `The execution had already failed. ${whereToLook(store, execution)}` };
  };
  return { ...result, steps: stepsInHistory(result.steps), ...(result.error && { error: inHistory(result.error) }) };
}

/** Notes, titles and trailers quote the input, which has no place in a history. */
export function stepsInHistory(steps: StepResult[]): StepResult[] {
  return steps.map((step) => ({
    ...step,
    notes: undefined,
    title: undefined,
    trailer: undefined,
    child: step.child && { ...step.child, steps: stepsInHistory(step.child.steps) },
  }));
}

/** The execution will be marked failed by whoever next looks at it, but somebody must hear of it now. */
async function announceUnrecorded(
  deps: Dependencies,
  { job, params, dryRun, executionId = '' }: NonNullable<CloseInput['known']>,
  error: Failure,
): Promise<void> {
  const result: JobResult = {
    name: job,
    executionId,
    status: 'failed',
    success: false,
    steps: [],
    error: withoutFrames(error),
  };
  // With no plan, its context asks nothing of the database.
  const run = new ActiveRun(deps, {
    id: executionId,
    instanceId: '',
    job,
    params,
    dryRun,
    plan: [],
  } as unknown as Execution);
  logEnd(run, result);
  await run.tell('afterJob', undefined, (listener, context) => listener.afterJob?.(result, context));
  await run.dispose();
}

function logEnd({ log }: ActiveRun, { status, error }: JobResult, frames?: string[]): void {
  log[error ? 'error' : 'info'](`Job ${status}`, {
    event: 'job-ended',
    status,
    ...(error && { error }),
    ...(frames && { frames }),
  });
}
