import { and, eq, inArray, lt, max, sql } from 'drizzle-orm';
import type { StoreDb } from '../databases/store-kit.js';
import { type Execution, selectExecutions } from './executions.js';
import type { Store } from './store.js';
import type { RunStatus } from './tables.js';

export interface HistoryFilter {
  job?: string | undefined;
  status?: RunStatus | undefined;
  /** Only executions with a lower id. */
  before?: number | undefined;
}

/** Newest first. */
export function listExecutions(store: Store, filter: HistoryFilter, limit: number): Promise<Execution[]> {
  const { executions } = store.tables;
  const { job, status, before } = filter;
  const where = and(
    job === undefined ? undefined : eq(executions.job, job),
    status === undefined ? undefined : eq(executions.status, status),
    before === undefined ? undefined : lt(executions.id, before),
  );
  return selectExecutions(store, where, limit);
}

/** The latest execution of every job that has one. */
export async function latestOfEachJob(store: Store): Promise<Execution[]> {
  const { jobs, executions } = store.tables;
  const { db } = store.audit;
  // One look into the index for each job, however long the history.
  const last = db
    .select({ id: max(executions.id) })
    .from(executions)
    .where(eq(executions.job, jobs.name));
  const found = await db.select({ id: sql`(${last})`.mapWith(Number) }).from(jobs);
  const ids = found.flatMap(({ id }) => id ?? []);
  return selectExecutions(store, inArray(executions.id, ids), ids.length);
}

/** The latest execution of an instance, unless the instance has been deleted. */
export async function latestOfInstance(store: Store, instanceId: string): Promise<Execution | undefined> {
  return (await selectExecutions(store, eq(store.tables.executions.instanceId, instanceId), 1))[0];
}

/** The executions of these instances that are running or have completed. Either is its instance's last. */
export function runningOrCompleted(store: Store, instanceIds: string[], db: StoreDb): Promise<Execution[]> {
  const { instanceId, status } = store.tables.executions;
  const where = and(inArray(instanceId, instanceIds), inArray(status, ['running', 'completed']));
  return selectExecutions(store, where, instanceIds.length, db);
}
