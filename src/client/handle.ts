import type { JobResult, Progress } from '../jobs/result.js';
import type { Execution } from '../store/executions.js';
import { currentProgress } from '../store/progress.js';
import { type Backend, connect } from './backend.js';
import { runningRequest, uiLink } from './liveness.js';
import { waitForResult } from './wait.js';

/** An execution that has been started. The job goes on whether or not anyone holds this. */
export interface JobHandle {
  readonly executionId: string;
  readonly workflowId: string;
  /** Its page in Temporal's Web UI, if the UI's address is known. */
  readonly uiUrl: string | undefined;
  /** Waits for the end, however long. A failed or stopped job is a result, not an exception. */
  result(): Promise<JobResult>;
  /** The committed progress of the current step; undefined before, between and after steps. */
  progress(): Promise<Progress | undefined>;
  /** Asks the job to stop at a chunk boundary, resumable, and returns at once. Does nothing if it has ended. */
  stop(): Promise<void>;
}

/** @internal Returns whether there was a workflow to ask. */
export async function requestStop(backend: Backend, { workflowId, requestId }: Execution): Promise<boolean> {
  const temporal = await backend.temporal();
  for (;;) {
    const running = await runningRequest(temporal, workflowId);
    if (running?.requestId !== requestId) return false;
    // By run id, so as never to stop a later execution. If that run has just continued as new, the next is asked.
    await temporal.client.workflow
      .getHandle(workflowId, running.runId)
      .cancel()
      .catch((error: Error) => error.name === 'WorkflowNotFoundError' || Promise.reject(error));
    const after = await runningRequest(temporal, workflowId);
    if (after?.requestId !== requestId || after.runId === running.runId) return true;
  }
}

/** @internal */
export async function handleOf(backend: Backend, execution: Execution): Promise<JobHandle> {
  const [store, temporal] = await connect(backend);
  return {
    executionId: String(execution.id),
    workflowId: execution.workflowId,
    uiUrl: uiLink(temporal, execution),
    result: () => waitForResult(backend, execution),
    progress: () => currentProgress(store, execution),
    stop: async () => void (await requestStop(backend, execution)),
  };
}
