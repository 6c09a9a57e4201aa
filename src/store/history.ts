import { and, eq, inArray, lt, sql } from 'drizzle-orm';
import { type Execution, selectExecutions } from './executions.js';
import type { Database, Store } from './store.js';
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
export function latestOfEachJob(store: Store): Promise<Execution[]> {
  const { jobs, executions } = store.tables;
  const latest = sql`${executions.id} = any(array(
    select (select max(e.id) from ${executions} e where e.job = j.name) from ${jobs} j))`;
  return selectExecutions(store, latest, Number.MAX_SAFE_INTEGER);
}

/** The latest execution of an instance, unless the instance has been deleted. */
export async function latestOfInstance(store: Store, instanceId: string): Promise<Execution | undefined> {
  return (await selectExecutions(store, eq(store.tables.executions.instanceId, instanceId), 1))[0];
}

/** The executions of these instances that are running or have completed. Either is its instance's last. */
export function runningOrCompleted(store: Store, instanceIds: string[], db: Database): Promise<Execution[]> {
  const { instanceId, status } = store.tables.executions;
  const where = and(inArray(instanceId, instanceIds), inArray(status, ['running', 'completed']));
  return selectExecutions(store, where, instanceIds.length, db);
}
