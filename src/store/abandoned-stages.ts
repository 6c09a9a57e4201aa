import { and, eq, isNotNull } from 'drizzle-orm';
import type { Store } from './store.js';

/**
 * Drops the tables that writers kept for instances which will never resume. One that is in use, or cannot be dropped
 * for another reason, is left to the next call: that must not keep a job from starting.
 */
export async function dropAbandonedStages({ business, audit, schema, tables }: Store): Promise<void> {
  const { instances, checkpoints } = tables;
  const stages = await business.driver.tables.staging.list(business.statements, schema).catch(() => []);
  for (const stage of stages) {
    const { instanceId } = stage;
    // An instance that is not found may be that of another store, whose checkpoints share this schema.
    const isDead =
      (await audit.db.$count(instances, and(eq(instances.id, instanceId), isNotNull(instances.abandonedAt)))) > 0 ||
      (await business.db.$count(checkpoints, eq(checkpoints.instanceId, instanceId))) === 0;
    if (isDead) await stage.drop().catch(() => undefined);
  }
}
