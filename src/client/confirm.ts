import { toFailure } from '../jobs/failure.js';
import type { Execution } from '../store/executions.js';
import { listExecutions } from '../store/history.js';
import type { Backend } from './backend.js';
import { isRunning, reconcile } from './liveness.js';

const PATIENCE = 5000;
const AT_ONCE = 20;

export type Confirmed = Execution & { unconfirmed?: true };

/** `reconcile` for those who only look: history is needed most when Temporal is down, so that is no error. */
export async function confirm(backend: Backend, execution: Execution): Promise<Confirmed> {
  if (execution.status !== 'running') return execution;
  let doubt = `it was started on another Temporal service, ${execution.temporal}.`;
  try {
    const temporal = await backend.temporal();
    const confirmed = await temporal.client.withDeadline(Date.now() + PATIENCE, async () => {
      const current = await reconcile(backend, execution);
      const isKnown = current.status !== 'running' || current.temporal === temporal.label;
      return isKnown || (await isRunning(temporal, current.workflowId, current.requestId)) ? current : undefined;
    });
    if (confirmed) return confirmed;
  } catch (error) {
    doubt = toFailure(error).message;
  }
  backend.log.warn(`Cannot tell whether execution ${execution.id} is still running: ${doubt}`, {
    event: 'unconfirmed',
  });
  return { ...execution, unconfirmed: true };
}

/** Confirms every execution that the database shows as running. Returns those that still are, by id. */
export async function confirmAll(backend: Backend, job?: string): Promise<Map<number, Confirmed>> {
  const store = await backend.store();
  const running = new Map<number, Confirmed>();
  let before: number | undefined;
  do {
    const page = await listExecutions(store, { job, status: 'running', before }, AT_ONCE);
    for (const execution of await Promise.all(page.map((execution) => confirm(backend, execution)))) {
      if (execution.status === 'running') running.set(execution.id, execution);
    }
    before = page[AT_ONCE - 1]?.id;
  } while (before !== undefined);
  return running;
}
