import { and, eq } from 'drizzle-orm';
import { sumProgress } from '../jobs/progress.js';
import type { Progress } from '../jobs/result.js';
import { progressOf, stepState } from './checkpoints.js';
import type { Execution } from './executions.js';
import type { Store } from './store.js';

/** The committed progress of the step that an execution is running, if it is running one. */
export async function currentProgress(store: Store, execution: Execution): Promise<Progress | undefined> {
  const { stepExecutions } = store.tables;
  const { db, kit } = store.audit;
  const [running] = await db
    .select({
      step: stepExecutions.step,
      itemsRead: stepExecutions.readBefore,
      seconds: kit.secondsBetween(stepExecutions.startedAt, kit.now),
    })
    .from(stepExecutions)
    .where(and(eq(stepExecutions.executionId, execution.id), eq(stepExecutions.status, 'running')));
  const state = running && (await stepState(store, execution.instanceId, running.step));
  if (!running || state?.head.executionId !== execution.id) return undefined;
  return sumProgress(running.step, state.partitions.map(progressOf), running);
}
