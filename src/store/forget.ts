// Deleting history. Only an instance that can never run again is deleted, so no lock is needed, and a deletion that is
// cut short anywhere, in either database, leaves nothing that could resume without its checkpoints.
import { aliasedTable, and, eq, exists, gt, inArray, max, type SQL, sql } from 'drizzle-orm';
import { abandonInstances, type InstanceKey } from './abandon.js';
import { deleteCheckpoints } from './checkpoints.js';
import { awaitedChildren } from './children.js';
import { inTransaction } from './in-transaction.js';
import type { Store } from './store.js';

const INSTANCES_AT_ONCE = 200;
const ROWS_AT_ONCE = 20_000;

type Standing = InstanceKey & { canResume: boolean; isOld: boolean; hasFileWaiting: boolean };

export interface Forgotten {
  instances: number;
  executions: number;
  /** Old enough, but able to resume, part of a job that is, or of a file that may still be in its inbox. */
  spared: number;
}

/**
 * Pages of instances as their latest executions left them. Those of one identity come together, oldest first.
 * `age` is how many milliseconds ago an old one has ended.
 */
async function* standings(store: Store, job: string | undefined, age: number): AsyncGenerator<Standing[]> {
  const { instances, executions } = store.tables;
  const { db, kit } = store.audit;
  const own = aliasedTable(executions, 'own');
  const latest = db
    .select({ id: max(own.id) })
    .from(own)
    .where(eq(own.instanceId, instances.id));
  const later = aliasedTable(instances, 'later');
  const successors = db
    .select({ id: later.id })
    .from(later)
    .where(
      and(
        eq(later.job, instances.job),
        eq(later.identity, instances.identity),
        gt(later.createdAt, instances.createdAt),
      ),
    );
  const order = [instances.job, instances.identity, instances.createdAt];
  for (let after: SQL | undefined; ;) {
    const rows = await db
      .select({
        key: { instanceId: instances.id, job: instances.job, identity: instances.identity },
        createdAt: kit.exactText(instances.createdAt),
        dryRun: instances.dryRun,
        abandonedAt: instances.abandonedAt,
        status: executions.status,
        options: executions.options,
        isReplaced: sql`case when ${exists(successors)} then 1 else 0 end`.mapWith(Number),
        seconds: kit.secondsBetween(executions.endedAt, kit.now),
      })
      .from(instances)
      .innerJoin(executions, eq(executions.id, latest))
      .where(and(job === undefined ? undefined : eq(instances.job, job), after))
      .orderBy(...order)
      .limit(INSTANCES_AT_ONCE);
    yield rows.map(({ key, dryRun, abandonedAt, status, options: { file }, isReplaced, seconds }) => ({
      ...key,
      canResume: status !== 'completed' && !dryRun && !abandonedAt,
      hasFileWaiting: !!file && file.movedTo === undefined && !isReplaced,
      isOld: status !== 'running' && seconds * 1000 >= age,
    }));
    const last = rows[INSTANCES_AT_ONCE - 1];
    if (!last) return;
    after = kit.follows(order, [last.key.job, last.key.identity, kit.fromExactText(last.createdAt)]);
  }
}

/** The instance's own row goes last, so that another try finds whatever this one left. */
async function deleteInstances(store: Store, ids: string[]): Promise<Omit<Forgotten, 'spared'>> {
  const { instances, executions, steps, stepExceptions } = store.tables;
  const { db, kit } = store.audit;
  const isTheirs = inArray(executions.instanceId, ids);
  await deleteCheckpoints(store, ids);
  for (const table of [steps, stepExceptions]) {
    const theirs = inArray(table.executionId, db.select({ id: executions.id }).from(executions).where(isTheirs));
    while ((await kit.deleteSome(db, table, theirs, ROWS_AT_ONCE)) === ROWS_AT_ONCE);
  }
  const count = await db.$count(executions, isTheirs);
  const deleted = await db.delete(instances).where(inArray(instances.id, ids));
  return { instances: kit.matched(deleted), executions: count };
}

async function forget(store: Store, job: string | undefined, age: number, sparesNeeded: boolean): Promise<Forgotten> {
  const total = { instances: 0, executions: 0, spared: 0 };
  let kept: Standing | undefined;
  for await (const page of standings(store, job, age)) {
    const ids: string[] = [];
    // A parent that resumed would run a forgotten child again.
    const awaited = sparesNeeded
      ? await awaitedChildren(
          store,
          page.map(({ instanceId }) => instanceId),
        )
      : undefined;
    for (const instance of page) {
      // An inbox would run a forgotten file again.
      const isNeeded =
        instance.canResume || awaited?.has(instance.instanceId) || (sparesNeeded && instance.hasFileWaiting);
      // Deleting a later instance would make the one that is kept the latest again.
      const coversKept = kept?.job === instance.job && kept.identity === instance.identity;
      if (instance.isOld && !isNeeded && !coversKept) ids.push(instance.instanceId);
      else kept = instance;
      if (instance.isOld && isNeeded) total.spared++;
    }
    if (ids.length === 0) continue;
    const deleted = await deleteInstances(store, ids);
    total.instances += deleted.instances;
    total.executions += deleted.executions;
  }
  return total;
}

/** Deletes the instances that ended at least this long ago and cannot resume. */
export function purgeHistory(store: Store, milliseconds: number, job: string | undefined): Promise<Forgotten> {
  return forget(store, job, milliseconds, true);
}

/** Deletes a job's history. An instance that begins meanwhile is kept, as if it had begun just after. */
export async function forgetJob(store: Store, job: string): Promise<Forgotten> {
  const { jobs, instances } = store.tables;
  for await (const page of standings(store, job, -Infinity))
    await abandonInstances(
      store,
      page.filter(({ canResume }) => canResume),
    );
  const forgotten = await forget(store, job, -Infinity, false);
  await inTransaction(store.audit, async (db) => {
    // A start holds this row until its instance is there to be seen.
    await store.audit.kit.lockRows(db.select().from(jobs).where(eq(jobs.name, job)).$dynamic(), 'update');
    if ((await db.$count(instances, eq(instances.job, job))) === 0) await db.delete(jobs).where(eq(jobs.name, job));
  });
  return forgotten;
}
