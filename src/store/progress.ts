import { and, eq } from 'drizzle-orm';
import { jointProgress, sumProgress } from '../jobs/progress.js';
import type { Progress } from '../jobs/result.js';
import { progressOf, stepState } from './checkpoints.js';
import { shownChild } from './children.js';
import type { Execution } from './executions.js';
import type { Store } from './store.js';

/** The committed progress of the steps that an execution is running, if any. A child's steps are named `step/its own`. */
export async function currentProgress(store: Store, execution: Execution, prefix = ''): Promise<Progress | undefined> {
  const { stepExecutions } = store.tables;
  const { db, kit } = store.audit;
  const steps = await db
    .select({
      step: stepExecutions.step,
      status: stepExecutions.status,
      itemsRead: stepExecutions.readBefore,
      seconds: kit.secondsBetween(stepExecutions.startedAt, kit.now),
    })
    .from(stepExecutions)
    .where(and(eq(stepExecutions.executionId, execution.id), eq(stepExecutions.status, 'running')))
    .orderBy(stepExecutions.position);
  const parts: Progress[] = [];
  for (const running of steps) {
    const name = prefix + running.step;
    const state = await stepState(store, execution.instanceId, running.step);
    if (state?.head.executionId !== execution.id) continue;
    const child = await shownChild(store, execution, running);
    const within = child && (await currentProgress(store, child, `${name}/`));
    parts.push(within ?? sumProgress(name, state.partitions.map(progressOf), running));
  }
  return jointProgress(parts);
}
