import { closeExecution, LOST } from '../store/close-execution.js';
import { type Execution, executionById } from '../store/executions.js';
import { type Backend, connect, type TemporalAccess } from './backend.js';

/** The request whose workflow runs under this id, and its run; null if that workflow has ended; undefined if unknown. */
export async function runningRequest(
  { client }: TemporalAccess,
  workflowId: string,
): Promise<{ requestId: unknown; runId: string } | null | undefined> {
  try {
    const { status, memo, runId } = await client.workflow.getHandle(workflowId).describe();
    return status.name === 'RUNNING' ? { requestId: memo?.requestId, runId } : null;
  } catch (error) {
    if (error instanceof Error && error.name === 'WorkflowNotFoundError') return undefined;
    throw error;
  }
}

export async function isRunning(temporal: TemporalAccess, workflowId: string, requestId: string): Promise<boolean> {
  return (await runningRequest(temporal, workflowId))?.requestId === requestId;
}

/**
 * The execution as it truly stands: one that Postgres shows as running and Temporal does not is marked failed.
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
function knowsRun({ client }: TemporalAccess, { workflowId, runId }: Execution): Promise<boolean> {
  return client.workflow
    .getHandle(workflowId, runId)
    .describe()
    .then(
      () => true,
      () => false,
    );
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
