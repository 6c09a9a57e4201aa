import { and, desc, eq, getTableColumns, inArray, type SQL } from 'drizzle-orm';
import type { StoreDb } from '../databases/store-kit.js';
import { NotFoundError } from '../jobs/errors.js';
import type { InboxFile } from '../jobs/run-options.js';
import type { Store } from './store.js';
import type { Tables } from './tables.js';

/** An execution with what its instance knows. */
export type Execution = Tables['executions']['$inferSelect'] & {
  identity: string;
  dryRun: boolean;
  abandonedAt: Date | null;
};

/** Newest first. */
export async function selectExecutions(
  store: Store,
  where: SQL | undefined,
  limit: number,
  db: StoreDb = store.audit.db,
): Promise<Execution[]> {
  const { executions, instances } = store.tables;
  const { identity, dryRun, abandonedAt } = instances;
  return db
    .select({ ...getTableColumns(executions), identity, dryRun, abandonedAt })
    .from(executions)
    .innerJoin(instances, eq(instances.id, executions.instanceId))
    .where(where)
    .orderBy(desc(executions.id))
    .limit(limit);
}

export async function executionByRequest(
  store: Store,
  requestId: string,
  db?: StoreDb,
): Promise<Execution | undefined> {
  return (await selectExecutions(store, eq(store.tables.executions.requestId, requestId), 1, db))[0];
}

/** Those of the executions that are still running. */
export async function runningAmong(store: Store, ids: number[]): Promise<Set<number>> {
  const { executions } = store.tables;
  const where = and(inArray(executions.id, ids), eq(executions.status, 'running'));
  return new Set(
    (await store.audit.db.select({ id: executions.id }).from(executions).where(where)).map(({ id }) => id),
  );
}

/** `id` may be anything that a user typed. */
export async function executionById(store: Store, id: string | number): Promise<Execution> {
  const isId = /^\d{1,15}$/.test(String(id));
  const [found] = isId ? await selectExecutions(store, eq(store.tables.executions.id, Number(id)), 1) : [];
  if (found) return found;
  throw new NotFoundError(`There is no execution "${id}". "towpath runs" lists them.`);
}

/** The latest execution of the latest instance with this identity. Its cost does not grow with the history. */
export async function latestExecution(
  store: Store,
  job: string,
  identity: string,
  db: StoreDb = store.audit.db,
): Promise<Execution | undefined> {
  const { executions, instances } = store.tables;
  const [instance] = await db
    .select({ id: instances.id })
    .from(instances)
    .where(and(eq(instances.job, job), eq(instances.identity, identity)))
    .orderBy(desc(instances.createdAt))
    .limit(1);
  return instance && (await selectExecutions(store, eq(executions.instanceId, instance.id), 1, db))[0];
}

export async function recordPlan(store: Store, { id }: Execution, plan: Execution['plan']): Promise<void> {
  const { executions } = store.tables;
  await store.audit.db.update(executions).set({ plan }).where(eq(executions.id, id));
}

export async function recordFile(store: Store, { id, options }: Execution, file: InboxFile): Promise<void> {
  const { executions } = store.tables;
  await store.audit.db
    .update(executions)
    .set({ options: { ...options, file } })
    .where(and(eq(executions.id, id), eq(executions.status, 'running')));
}
