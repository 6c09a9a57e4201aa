import type { WorkflowService } from '@temporalio/client';
import { closeExecution, LOST } from '../store/close-execution.js';
import { type Execution, executionById } from '../store/executions.js';
import { type Backend, connect, type TemporalAccess } from './backend.js';
import { fromPayload } from './converter.js';

const GRPC_NOT_FOUND = 5;
const RUNNING = 1;

type Description = Awaited<ReturnType<WorkflowService['describeWorkflowExecution']>>;

/** Undefined if unknown. The SDK's own `describe` fails on a memo that it cannot decode, whosever that is. */
export function describeWorkflow(
  { client, namespace }: TemporalAccess,
  workflowId: string,
  runId?: string,
): Promise<Description | undefined> {
  return client.workflowService
    .describeWorkflowExecution({ namespace, execution: { workflowId, runId } })
    .catch((error: Error & { code?: number; details?: string }) => {
      if (error.code === GRPC_NOT_FOUND && !/^namespace /i.test(error.details ?? '')) return undefined;
      throw error;
    });
}

export interface RunningWorkflow {
  /** Undefined for a workflow that towpath did not start. */
  requestId: unknown;
  runId: string;
  type: string;
}

/**
 * The workflow that runs under this id; null if it has ended; undefined if unknown. Throws if its request cannot be
 * decoded, so that a missing codec never passes for a lost run.
 */
export async function runningRequest(
  temporal: TemporalAccess,
  workflowId: string,
): Promise<RunningWorkflow | null | undefined> {
  const info = (await describeWorkflow(temporal, workflowId))?.workflowExecutionInfo;
  if (!info) return undefined;
  if (Number(info.status) !== RUNNING) return null;
  const memo = info.memo?.fields?.requestId;
  const context = { type: 'workflow', namespace: temporal.namespace, workflowId } as const;
  const requestId = memo && (await fromPayload(temporal, memo, context));
  return { requestId, runId: info.execution!.runId!, type: info.type!.name! };
}

/** Why a job cannot start, if another application's workflow has its id. */
export function idClash(workflowId: string, running: RunningWorkflow | null | undefined): string | undefined {
  return running && running.requestId === undefined
    ? `A "${running.type}" workflow that towpath did not start is running under the id "${workflowId}", which this job ` +
        'needs. Wait for it, rename the job, or give towpath a namespace of its own.'
    : undefined;
}

export async function isRunning(temporal: TemporalAccess, workflowId: string, requestId: string): Promise<boolean> {
  return (await runningRequest(temporal, workflowId))?.requestId === requestId;
}

/**
 * The execution as it truly stands: one that the database shows as running and Temporal does not is marked failed.
 * One that another Temporal service started is left alone, so that a look with the wrong address harms nothing.
 */
export async function reconcile(backend: Backend, execution: Execution, outcome = LOST): Promise<Execution> {
  if (execution.status !== 'running') return execution;
  const [store, temporal] = await connect(backend);
  const running = await runningRequest(temporal, execution.workflowId);
  const isForeign = execution.temporal !== temporal.label && !(await knowsRun(temporal, execution));
  if (running?.requestId === execution.requestId || isForeign) return execution;
  await closeExecution(store, execution, outcome);
  return executionById(store, execution.id);
}

/** One service may go by several addresses. */
function knowsRun(temporal: TemporalAccess, { workflowId, runId }: Execution): Promise<boolean> {
  return describeWorkflow(temporal, workflowId, runId).then(Boolean, () => false);
}

/** An execution's page in Temporal's Web UI, if the UI's address is known. */
export function uiLink(
  { uiUrl, namespace }: TemporalAccess,
  { workflowId, runId, status }: Execution,
): string | undefined {
  // A running workflow may continue as new, and without a run id the UI shows the latest.
  const run = status === 'running' ? '' : `/${runId}`;
  return (
    uiUrl &&
    `${uiUrl.replace(/\/$/, '')}/namespaces/${encodeURIComponent(namespace)}/workflows/${encodeURIComponent(workflowId)}${run}`
  );
}
