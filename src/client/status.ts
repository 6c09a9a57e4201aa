import { knownJob } from '../jobs/config.js';
import { asText, fromJson } from '../jobs/json.js';
import { sumCounts, withoutFrames } from '../jobs/result.js';
import { stepState } from '../store/checkpoints.js';
import { shownChild } from '../store/children.js';
import { type Execution, executionById } from '../store/executions.js';
import { latestOfInstance } from '../store/history.js';
import { currentProgress } from '../store/progress.js';
import { stepsOf, totalsOf } from '../store/step-executions.js';
import type { Store } from '../store/store.js';
import type { StepExecution } from '../store/tables.js';
import type { Backend } from './backend.js';
import { confirm, type Confirmed } from './confirm.js';
import { uiLink } from './liveness.js';
import type { ExecutionStatus, ExecutionSummary, StepStatus } from './views.js';

function course({
  startedAt,
  endedAt,
  error,
}: Execution | StepExecution): Pick<ExecutionSummary, 'startedAt' | 'endedAt' | 'error'> {
  return {
    startedAt: startedAt.toISOString(),
    ...(endedAt && { endedAt: endedAt.toISOString() }),
    ...(error && { error: withoutFrames(error) }),
  };
}

export function summaryOf(execution: Confirmed): ExecutionSummary {
  return {
    executionId: String(execution.id),
    job: execution.job,
    status: execution.status,
    params: JSON.parse(asText(fromJson(execution.params))) as ExecutionSummary['params'],
    ...course(execution),
    ...(execution.options.parent !== undefined && { parentExecutionId: String(execution.options.parent) }),
    ...(execution.dryRun && { dryRun: true }),
    ...(execution.abandonedAt && { abandoned: true }),
    ...(execution.unconfirmed && { unconfirmed: true }),
  };
}

async function stepStatus(store: Store, execution: Execution, step: StepExecution): Promise<StepStatus> {
  // A step's row gets its counts when it ends. Until then they are in the checkpoints.
  const live = step.status === 'running' ? await stepState(store, execution.instanceId, step.step) : undefined;
  const totals = live?.head.executionId === execution.id ? totalsOf(live) : step;
  const { commits, rollbacks, retries, notes, summary } = totals;
  const counts = { ...sumCounts([totals]), commits, rollbacks, retries };
  const child = await childStatus(store, await shownChild(store, execution, step));
  return {
    name: step.step,
    status: step.status,
    ...counts,
    ...summary,
    notes,
    ...course(step),
    ...(child && { child }),
  };
}

async function childStatus(store: Store, child: Execution | undefined): Promise<StepStatus['child']> {
  if (!child) return undefined;
  return {
    job: child.job,
    executionId: String(child.id),
    status: child.status,
    steps: await stepStatuses(store, child),
  };
}

async function stepStatuses(store: Store, execution: Execution): Promise<StepStatus[]> {
  const reached = await stepsOf(store, execution);
  return Promise.all(
    execution.plan.map(async ({ name }) => {
      const step = reached.find(({ step }) => step === name);
      if (step) return stepStatus(store, execution, step);
      return { name, status: 'pending', ...sumCounts([]), commits: 0, rollbacks: 0, retries: 0, notes: [] };
    }),
  );
}

/** Leaves the link out rather than fail, or point into a service that never saw the run. */
async function linkOf(backend: Backend, execution: Confirmed): Promise<string | undefined> {
  const temporal = execution.unconfirmed ? undefined : await backend.temporal().catch(() => undefined);
  const isForeign = temporal?.label !== execution.temporal && (temporal?.isEmbedded || isLocalRun(execution));
  return temporal && !isForeign ? uiLink(temporal, execution) : undefined;
}

/** Whether it was started on a local Temporal. */
export function isLocalRun({ temporal }: Execution): boolean {
  return temporal.startsWith('local:');
}

export async function statusOf(backend: Backend, executionId: string | number): Promise<ExecutionStatus> {
  const store = await backend.store();
  const execution = await confirm(backend, await executionById(store, executionId));
  const [steps, progress, latest, uiUrl] = await Promise.all([
    stepStatuses(store, execution),
    execution.status === 'running' ? currentProgress(store, execution) : undefined,
    latestOfInstance(store, execution.instanceId),
    linkOf(backend, execution),
  ]);
  const isRestartable = knownJob(backend.config, execution.job)?.restartable ?? true;
  const isUnfinished = latest?.status === 'failed' || latest?.status === 'stopped';
  return {
    ...summaryOf(execution),
    instanceId: execution.instanceId,
    resumable: isUnfinished && isRestartable && !execution.abandonedAt && !execution.dryRun,
    steps,
    ...(execution.error?.frames && { frames: execution.error.frames }),
    ...(progress && { progress }),
    workflowId: execution.workflowId,
    ...(uiUrl && { uiUrl }),
  };
}
