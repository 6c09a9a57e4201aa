import { setTimeout as sleep } from 'node:timers/promises';
import { RefusalError } from '../jobs/errors.js';
import { childrenOf } from '../store/children.js';
import { closeExecution } from '../store/close-execution.js';
import { type Execution, executionById } from '../store/executions.js';
import type { Backend } from './backend.js';
import { requestStop } from './handle.js';
import { isRunning, reconcile, runningRequest } from './liveness.js';
import type { StopOptions } from './operator-options.js';

const LOOK_EVERY = 200;
const PATIENCE = 3000;

/** Returns whether the execution's workflow was still open. */
async function terminate(backend: Backend, { workflowId, requestId }: Execution): Promise<boolean> {
  const temporal = await backend.temporal();
  for (let wasOpen = false; ; wasOpen = true) {
    const running = await runningRequest(temporal, workflowId);
    if (running?.requestId !== requestId) return wasOpen;
    // By run id, so as never to end a later execution.
    await temporal.client.workflow
      .getHandle(workflowId, running.runId)
      .terminate('Stopped by force. Run the job again to resume.')
      .catch((error: Error) => error.name === 'WorkflowNotFoundError' || Promise.reject(error));
  }
}

/** Ends an execution and the jobs that its steps run, with no worker's help. Returns whether any had yet to end. */
async function forceStop(backend: Backend, execution: Execution): Promise<boolean> {
  const store = await backend.store();
  const wasOpen = [execution.status === 'running'];
  // Closed first, or whoever waits for the workflow would record it as lost.
  if (execution.status === 'running') await closeExecution(store, execution, { status: 'stopped' });
  wasOpen.push(await terminate(backend, execution));
  for (const child of await childrenOf(store, execution)) wasOpen.push(await forceStop(backend, child));
  // Again, for a step that a live worker began in between.
  if (wasOpen.includes(true)) await closeExecution(store, execution, { status: 'stopped' });
  return wasOpen.includes(true);
}

/** Waits for the workflow, not only the execution, so that a restart straight after is not refused. */
async function waitForEnd(backend: Backend, { id, job, workflowId, requestId }: Execution): Promise<void> {
  const temporal = await backend.temporal();
  let attendedAt = Date.now();
  let hasSaid = false;
  while (await isRunning(temporal, workflowId, requestId)) {
    const task = (await temporal.client.workflow.getHandle(workflowId).describe()).raw.pendingWorkflowTask;
    if (!task || task.startedTime) attendedAt = Date.now();
    if (!hasSaid && Date.now() - attendedAt > PATIENCE) {
      hasSaid = true;
      backend.log.warn(
        `No worker answers. The job stops as soon as one does; "towpath stop ${id} --force" needs none.`,
        { event: 'holdup', job, executionId: String(id) },
      );
    }
    await sleep(LOOK_EVERY, undefined, { signal: backend.closed });
  }
}

export async function stopExecution(backend: Backend, id: string, { force, wait = true }: StopOptions): Promise<void> {
  const found = await executionById(await backend.store(), id);
  const ended = ({ status }: Execution): RefusalError =>
    new RefusalError(`Execution ${found.id} is not running: it has ${status}.`, 'state', String(found.id));
  if (found.status !== 'running' && !force) throw ended(found);
  const execution = await reconcile(backend, found);

  if (force) {
    if (await forceStop(backend, execution)) return;
    throw ended(execution);
  }
  if (!(await requestStop(backend, execution))) {
    const current = await reconcile(backend, await executionById(await backend.store(), id));
    if (current.status !== 'running') throw ended(current);
    throw new RefusalError(
      `Execution ${found.id} was started on another Temporal service, ${found.temporal}. Stop it there, or pass --force.`,
      'state',
      String(found.id),
    );
  }
  if (wait) await waitForEnd(backend, execution);
}
