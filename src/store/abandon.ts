import { and, inArray, isNull } from 'drizzle-orm';
import { lockKey } from '../databases/lock-key.js';
import { runningRefusal } from './admission.js';
import { dropAbandonedStages } from './abandoned-stages.js';
import { runningOrCompleted } from './history.js';
import { inTransaction } from './in-transaction.js';
import type { Store } from './store.js';

export interface InstanceKey {
  instanceId: string;
  job: string;
  identity: string;
}

/**
 * Makes sure that these instances never resume, or throws and changes none if one is running. Completed ones stay as
 * they are. It holds the lock under which executions are opened, so a start comes wholly before or wholly after.
 */
export async function abandonInstances(store: Store, keys: InstanceKey[]): Promise<void> {
  if (keys.length === 0) return;
  const { instances } = store.tables;
  // In one order, so that two callers cannot deadlock.
  const locks = keys.map(({ job, identity }) => lockKey(store.schema, job, identity)).sort();
  const ids = keys.map(({ instanceId }) => instanceId);
  await inTransaction(store.audit, async (db, transaction) => {
    await transaction.lock(locks);
    const spared = await runningOrCompleted(store, ids, db);
    const running = spared.find(({ status }) => status === 'running');
    if (running) throw runningRefusal(running.job, running.id);
    const unfinished = ids.filter((id) => !spared.some(({ instanceId }) => instanceId === id));
    await db
      .update(instances)
      .set({ abandonedAt: store.audit.kit.now })
      .where(and(inArray(instances.id, unfinished), isNull(instances.abandonedAt)));
  });
  await dropAbandonedStages(store);
}
