// `ctx.lastCompleted`. Each instance keeps a copy, which neither a later run nor a purge can change.
import { and, desc, eq, min, not } from 'drizzle-orm';
import { fromJson, toJson } from '../jobs/json.js';
import { stepResults } from './checkpoints.js';
import type { Store } from './store.js';
import type { Boxed } from './tables.js';

/** What a new instance of the job is to keep. */
export async function findLastCompleted(store: Store, job: string): Promise<Boxed> {
  const { executions, instances, checkpoints } = store.tables;
  const { db } = store.audit;
  const [last] = await db
    .select({ id: executions.id, instanceId: executions.instanceId, params: executions.params, plan: executions.plan })
    .from(executions)
    .innerJoin(instances, eq(instances.id, executions.instanceId))
    .where(and(eq(executions.job, job), eq(executions.status, 'completed'), not(instances.dryRun)))
    .orderBy(desc(executions.endedAt))
    .limit(1);
  if (!last) return {};
  const [first] = await db
    .select({ startedAt: min(executions.startedAt) })
    .from(executions)
    .where(eq(executions.instanceId, last.instanceId));
  const results = await stepResults(store, last);
  // A purge deletes these first. A run that it has begun on must not pass for one without results.
  if ((await store.business.db.$count(checkpoints, eq(checkpoints.instanceId, last.instanceId))) === 0) return {};
  const run = { executionId: String(last.id), startedAt: first?.startedAt, params: fromJson(last.params), results };
  return { value: toJson(run, 'The last completed run') };
}

/** What an instance has kept. */
export async function keptLastCompleted({ audit, tables: { instances } }: Store, instanceId: string): Promise<Boxed> {
  const [row] = await audit.db
    .select({ kept: instances.lastCompleted })
    .from(instances)
    .where(eq(instances.id, instanceId));
  return row?.kept ?? {};
}
