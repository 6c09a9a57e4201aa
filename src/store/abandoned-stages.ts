import { and, eq, isNotNull } from 'drizzle-orm';
import { stepState } from './checkpoints.js';
import type { Store } from './store.js';

/**
 * Drops the tables that writers kept for steps which are done or will never resume. One that is in use, or cannot be
 * dropped for another reason, is left to the next call: that must not keep a job from starting.
 */
export async function dropAbandonedStages(store: Store): Promise<void> {
  const { business, audit, schema, tables } = store;
  const { instances, checkpoints } = tables;
  const stages = await business.driver.tables.staging.list(business.statements, schema).catch(() => []);
  for (const stage of stages) {
    const { instanceId } = stage;
    // An instance that is not found may be that of another store, whose checkpoints share this schema.
    const isDead =
      (await audit.db.$count(instances, and(eq(instances.id, instanceId), isNotNull(instances.abandonedAt)))) > 0 ||
      (await business.db.$count(checkpoints, eq(checkpoints.instanceId, instanceId))) === 0 ||
      (await stepState(store, instanceId, stage.step))?.done === true;
    if (isDead) await stage.drop().catch(() => undefined);
  }
}
