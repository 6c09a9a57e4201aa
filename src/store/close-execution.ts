import { and, eq } from 'drizzle-orm';
import type { Outcome } from '../jobs/result.js';
import { dropAbandonedStages } from './abandoned-stages.js';
import { sealAudit } from './audit-apart.js';
import { deleteCheckpoints, lostCommits } from './checkpoints.js';
import type { Execution } from './executions.js';
import { closeCheckpoints } from './fence.js';
import { withKeptFailures } from './kept-failures.js';
import { endStep, stepsOf } from './step-executions.js';
import type { Store } from './store.js';

export const LOST: Outcome = {
  status: 'failed',
  error: {
    type: 'WorkflowLost',
    message:
      'The workflow ended without closing this execution: it was terminated, or its state was deleted. Run the job again to resume.',
  },
};

/**
 * Fences off whatever still works for the execution, then records its end. Idempotent: the first outcome stands.
 * `runId` is the workflow's last run, which shows the outcome in the Web UI.
 */
export async function closeExecution(
  store: Store,
  execution: Execution,
  given: Outcome,
  runId = execution.runId,
): Promise<void> {
  const { executions } = store.tables;
  await sealAudit(store, await closeCheckpoints(store, execution));
  // Asked last of all: a failover may have come while a listener ran.
  const lost = given.status === 'completed' ? await lostCommits(store, execution, Infinity) : undefined;
  const outcome: Outcome = lost ? { status: 'failed', error: lost } : await withKeptFailures(store, execution, given);
  await endSteps(store, execution, outcome);
  if (execution.dryRun) await deleteCheckpoints(store, [execution.instanceId]);
  if (store.business.driver.tables.staging.outlivesStep) await dropAbandonedStages(store);
  await store.audit.db
    .update(executions)
    .set({ status: outcome.status, error: outcome.error ?? null, endedAt: store.audit.kit.now, runId })
    .where(and(eq(executions.id, execution.id), eq(executions.status, 'running')));
  // The worker of a terminated workflow may have begun one meanwhile.
  await endSteps(store, execution, outcome);
}

async function endSteps(store: Store, execution: Execution, outcome: Outcome): Promise<void> {
  for (const step of await stepsOf(store, execution)) {
    if (step.status === 'running') await endStep(store, execution, step.step, outcome);
  }
}
