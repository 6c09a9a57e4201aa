import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { databaseErrorOf, isPassing } from '../databases/error-kinds.js';
import { NotFoundError } from '../jobs/errors.js';
import { toFailure } from '../jobs/failure.js';
import type { JobResult, Outcome } from '../jobs/result.js';
import { LOST } from '../store/close-execution.js';
import { type Execution, executionById } from '../store/executions.js';
import { resultOf } from '../store/step-executions.js';
import { type Backend, connect } from './backend.js';
import { watchForStalls } from './stall-reason.js';
import { reconcile, runningRequest } from './liveness.js';

/** A little longer than activities bear an outage. */
const OUTAGE_LIMIT = 20 * 60_000;

/** What a workflow that could not close its execution died of. */
function outcomeOf(error: unknown): Outcome {
  const { cause } = error as { cause?: { name: string; type?: string; message: string } };
  return cause?.name === 'ApplicationFailure'
    ? { status: 'failed', error: { type: cause.type ?? 'Error', message: cause.message } }
    : LOST;
}

/** Waits for an execution to end, through restarts of either server, and says in the log what holds it up. */
export async function waitForResult(backend: Backend, execution: Execution): Promise<JobResult> {
  const [store, temporal] = await connect(backend);
  const { workflowId, id, job } = execution;
  let said: string | undefined;
  const say = (reason: string | undefined): void => {
    if (reason && reason !== said) backend.log.warn(reason, { event: 'holdup', job, executionId: String(id) });
    said = reason;
  };
  const unwatch = watchForStalls(temporal, workflowId, say);
  // The SDK never removes its listeners from a signal, so it gets one that ends with this wait.
  const waiting = new AbortController();
  const abort = (): void => waiting.abort();
  setMaxListeners(0, waiting.signal, backend.closed);
  backend.closed.addEventListener('abort', abort);

  try {
    let runId: string | undefined = execution.runId;
    let outcome = LOST;
    for (let failingSince: number | undefined; ;) {
      if (failingSince === undefined) {
        const handle = temporal.client.workflow.getHandle(workflowId, runId);
        outcome = await temporal.client
          .withAbortSignal(waiting.signal, () => handle.result())
          .then(() => LOST, outcomeOf);
      }
      backend.closed.throwIfAborted();
      try {
        const current = await reconcile(backend, await executionById(store, id), outcome);
        if (current.status !== 'running') return await resultOf(store, current);
        // After a reset the execution lives on in another run.
        runId = (await runningRequest(temporal, workflowId))?.runId ?? runId;
        failingSince = undefined;
      } catch (error) {
        const isRefused = databaseErrorOf(error) !== undefined && !isPassing(error);
        // The workflow could not record its end either, so what it died of is all there is to tell.
        if (isRefused && outcome !== LOST)
          return {
            name: job,
            executionId: String(id),
            status: 'failed',
            success: false,
            steps: [],
            error: outcome.error,
          };
        if (isRefused || error instanceof NotFoundError) throw error;
        if (Date.now() - (failingSince ??= Date.now()) > OUTAGE_LIMIT) throw error;
        say(`Waiting for the servers: ${toFailure(error).message}`);
      }
      await sleep(500, undefined, { signal: backend.closed });
    }
  } finally {
    unwatch();
    backend.closed.removeEventListener('abort', abort);
  }
}
