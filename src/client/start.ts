import { setTimeout as sleep } from 'node:timers/promises';
import { isPassing } from '../databases/error-kinds.js';
import { RefusalError } from '../jobs/errors.js';
import { toFailure } from '../jobs/failure.js';
import type { Params } from '../jobs/params.js';
import type { JobOutline } from '../jobs/plan.js';
import type { ExecutionOptions } from '../jobs/run-options.js';
import { admit, requestFor, runningRefusal } from '../store/admission.js';
import { type Execution, executionByRequest, latestExecution } from '../store/executions.js';
import { openExecution } from '../store/open-execution.js';
import type { Store } from '../store/store.js';
import { type JobInput, memoOf } from '../workflows/contract.js';
import { type Backend, connect } from './backend.js';
import { idClash, isRunning, runningRequest } from './liveness.js';
import { temporalUnusable } from './servers/temporal-unusable.js';
import { workflowIdFor } from './workflow-id.js';

const OUTAGE_LIMIT = 60_000;

/** Starts a job whose parameters have been checked, and returns its execution without waiting for a worker. */
export async function startExecution(
  backend: Backend,
  job: JobOutline,
  params: Params,
  options: ExecutionOptions,
): Promise<Execution> {
  const [store, temporal] = await connect(backend);
  const { request, workflowId: readableId } = requestFor(job, params, options, temporal.label);
  const workflowId = workflowIdFor(backend.config, readableId);

  // The workflow decides for good. Asking first keeps refusals out of the Web UI.
  const latest = await latestExecution(store, job.name, request.identity);
  if (
    latest?.status === 'running' &&
    !options.dryRun &&
    (await isRunning(temporal, latest.workflowId, latest.requestId))
  ) {
    throw runningRefusal(job.name, latest.id);
  }
  await admit(store, job, request, latest);

  const input: JobInput = { request, heartbeatTimeout: backend.heartbeatTimeout };
  let runId: string;
  try {
    const { taskQueue } = temporal;
    const handle = await temporal.client.workflow.start(job.name, {
      workflowId,
      taskQueue,
      args: [input],
      memo: memoOf(request),
    });
    runId = handle.firstExecutionRunId;
  } catch (error) {
    const { name } = error as Error;
    if (name === 'NamespaceNotFoundError') throw temporalUnusable(temporal, error);
    if (name !== 'WorkflowExecutionAlreadyStartedError') throw error;
    const rival = await runningRequest(temporal, workflowId);
    const clash = idClash(workflowId, rival);
    throw clash ? new RefusalError(clash, 'state') : runningRefusal(job.name, await rivalOf(store, rival?.requestId));
  }

  try {
    const carrier = { workflowId, runId, isRunning: () => isRunning(temporal, workflowId, request.requestId) };
    return await throughOutage(backend, job.name, () => openExecution(store, job, request, carrier));
  } catch (error) {
    // With no worker about, the refused workflow would otherwise wait, and block this identity.
    if (error instanceof RefusalError)
      await temporal.client.workflow
        .getHandle(workflowId, runId)
        .terminate(error.message)
        .catch(() => undefined);
    throw error;
  }
}

/** The workflow has started and will run, so an error now would tell the caller less than the truth. */
async function throughOutage(backend: Backend, job: string, open: () => Promise<Execution>): Promise<Execution> {
  for (let since: number | undefined; ; await sleep(500, undefined, { signal: backend.closed })) {
    try {
      return await open();
    } catch (error) {
      if (!isPassing(error)) throw error;
      if (!since) backend.log.warn(`Waiting for the database: ${toFailure(error).message}`, { event: 'holdup', job });
      if (Date.now() - (since ??= Date.now()) < OUTAGE_LIMIT) continue;
      const message = `Job "${job}" has been started, and runs when the database is back. "towpath runs" will then list it.`;
      throw new Error(message, { cause: error });
    }
  }
}

/** The execution of the request that won a race to start. Its client is about to open it. */
async function rivalOf(store: Store, requestId: unknown): Promise<number | undefined> {
  for (let tries = 0; typeof requestId === 'string' && tries < 40; tries++) {
    const execution = await executionByRequest(store, requestId);
    if (execution) return execution.id;
    await new Promise((resolve) => setTimeout(resolve, 50));
  }
  return undefined;
}
