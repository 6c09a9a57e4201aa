import { and, desc, eq, gte, inArray, lt, lte, max, type SQL, sql } from 'drizzle-orm';
import type { StoreDb } from '../databases/store-kit.js';
import type { Counts } from '../jobs/result.js';
import { type Execution, selectExecutions } from './executions.js';
import { indexedValue } from './param-values.js';
import type { Store } from './store.js';
import type { RunStatus } from './tables.js';

export interface HistoryFilter {
  job?: string | undefined;
  status?: RunStatus | undefined;
  /** Only executions with a lower id. */
  before?: number | undefined;
  /** Only those of these jobs. */
  jobs?: string[] | undefined;
  /** Started at or after, and before. */
  from?: Date | undefined;
  until?: Date | undefined;
  /** The value of one of its parameters. */
  value?: string | undefined;
}

/** Executions that start together may take their ids and their times in another order, but not so many. */
const NEIGHBOURS = 50;

/** The same bounds for ids too, or the database would walk the whole history in their order. */
async function startedWithin(
  { tables: { executions }, audit: { db } }: Store,
  { from, until }: HistoryFilter,
): Promise<(SQL | undefined)[]> {
  const { id, startedAt } = executions;
  const near = async (where: SQL, order: SQL): Promise<number[]> =>
    (await db.select({ id }).from(executions).where(where).orderBy(order).limit(NEIGHBOURS)).map((row) => row.id);
  return [
    from &&
      and(
        gte(startedAt, from),
        gte(id, Math.min(Number.MAX_SAFE_INTEGER, ...(await near(gte(startedAt, from), startedAt.getSQL())))),
      ),
    until && and(lt(startedAt, until), lte(id, Math.max(0, ...(await near(lt(startedAt, until), desc(startedAt)))))),
  ];
}

/** Newest first. */
export async function listExecutions(store: Store, filter: HistoryFilter, limit: number): Promise<Execution[]> {
  const { executions, paramValues } = store.tables;
  const { job, jobs, status, before, value } = filter;
  const having = (text: string): SQL =>
    inArray(
      executions.id,
      store.audit.db
        .select({ id: paramValues.executionId })
        .from(paramValues)
        .where(eq(paramValues.value, indexedValue(text))),
    );
  const where = and(
    job === undefined ? undefined : eq(executions.job, job),
    jobs && inArray(executions.job, jobs),
    status === undefined ? undefined : eq(executions.status, status),
    before === undefined ? undefined : lt(executions.id, before),
    value === undefined ? undefined : having(value),
    ...(await startedWithin(store, filter)),
  );
  return selectExecutions(store, where, limit);
}

/** The counts of each execution's steps that have ended, together. */
export async function countsOf(store: Store, ids: number[]): Promise<Map<number, Counts>> {
  const { stepExecutions: steps } = store.tables;
  const total = (key: keyof Counts): SQL<number> => sql`sum(${steps[key]})`.mapWith(Number);
  const rows = await store.audit.db
    .select({
      id: steps.executionId,
      counts: {
        itemsRead: total('itemsRead'),
        itemsWritten: total('itemsWritten'),
        itemsFiltered: total('itemsFiltered'),
        errorsSkipped: total('errorsSkipped'),
      },
    })
    .from(steps)
    .where(inArray(steps.executionId, ids))
    .groupBy(steps.executionId);
  return new Map(rows.map(({ id, counts }) => [id, counts]));
}

/** An instance's executions, newest first. */
export function executionsOfInstance(store: Store, instanceId: string, limit: number): Promise<Execution[]> {
  return selectExecutions(store, eq(store.tables.executions.instanceId, instanceId), limit);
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
  return (await executionsOfInstance(store, instanceId, 1))[0];
}

/** The executions of these instances that are running or have completed. Either is its instance's last. */
export function runningOrCompleted(store: Store, instanceIds: string[], db: StoreDb): Promise<Execution[]> {
  const { instanceId, status } = store.tables.executions;
  const where = and(inArray(instanceId, instanceIds), inArray(status, ['running', 'completed']));
  return selectExecutions(store, where, instanceIds.length, db);
}
