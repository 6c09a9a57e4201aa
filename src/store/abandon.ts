import { and, inArray, isNull, sql } from 'drizzle-orm';
import { runningRefusal } from './admission.js';
import { runningOrCompleted } from './history.js';
import { lockKey } from './locks.js';
import { bind, type Store } from './store.js';
import { inTransaction } from '../databases/postgres/connection/transaction.js';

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
  const locks = keys.map(({ job, identity }) => String(lockKey(store.schema, job, identity))).sort();
  const ids = keys.map(({ instanceId }) => instanceId);
  await inTransaction(store.audit.pool, async (transaction) => {
    await transaction.query('select pg_advisory_xact_lock(key) from unnest($1::bigint[]) key', [locks]);
    const db = bind(transaction);
    const spared = await runningOrCompleted(store, ids, db);
    const running = spared.find(({ status }) => status === 'running');
    if (running) throw runningRefusal(running.job, running.id);
    const unfinished = ids.filter((id) => !spared.some(({ instanceId }) => instanceId === id));
    await db
      .update(instances)
      .set({ abandonedAt: sql`now()` })
      .where(and(inArray(instances.id, unfinished), isNull(instances.abandonedAt)));
  });
}
