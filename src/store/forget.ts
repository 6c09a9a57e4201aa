// Deleting history. Only an instance that can never run again is deleted, so no lock is needed, and a deletion that is
// cut short anywhere, in either database, leaves nothing that could resume without its checkpoints.
import { eq, inArray, type SQL, sql } from 'drizzle-orm';
import { abandonInstances, type InstanceKey } from './abandon.js';
import { deleteCheckpoints } from './checkpoints.js';
import { bind, type Store } from './store.js';
import type { RunStatus } from './tables.js';
import { inTransaction } from '../databases/postgres/connection/transaction.js';

const INSTANCES_AT_ONCE = 200;
const ROWS_AT_ONCE = 20_000;

type Standing = InstanceKey & {
  /** As text, since a Date would drop its microseconds. */
  createdAt: string;
  status: RunStatus;
  /** Abandoned, or a dry run. */
  isVoid: boolean;
  isOld: boolean;
};

export interface Forgotten {
  instances: number;
  executions: number;
  /** Old enough, but able to resume. */
  spared: number;
}

const canResume = ({ status, isVoid }: Standing): boolean => status !== 'completed' && !isVoid;

/** Pages of instances as their latest executions left them. Those of one identity come together, oldest first. */
async function* standings(store: Store, job: string | undefined, isOld: SQL): AsyncGenerator<Standing[]> {
  const { instances, executions } = store.tables;
  for (let after = sql`true`; ;) {
    const { rows } = await store.audit.db.execute<{ [Key in keyof Standing]: Standing[Key] }>(sql`
      select i.id as "instanceId", i.job, i.identity, to_json(i.created_at) #>> '{}' as "createdAt", e.status,
        i.dry_run or i.abandoned_at is not null as "isVoid", e.status <> 'running' and ${isOld} as "isOld"
      from ${instances} i,
        lateral (select status, ended_at from ${executions} where instance_id = i.id order by id desc limit 1) e
      where ${job === undefined ? sql`true` : sql`i.job = ${job}`} and ${after}
      order by i.job, i.identity, i.created_at limit ${INSTANCES_AT_ONCE}`);
    yield rows;
    const last = rows[INSTANCES_AT_ONCE - 1];
    if (!last) return;
    after = sql`(i.job, i.identity, i.created_at) > (${last.job}, ${last.identity}, ${last.createdAt}::timestamptz)`;
  }
}

/** The instance's own row goes last, so that another try finds whatever this one left. */
async function deleteInstances(store: Store, ids: string[]): Promise<Omit<Forgotten, 'spared'>> {
  const { instances, executions, steps, stepExceptions } = store.tables;
  const { db } = store.audit;
  const isTheirs = inArray(executions.instanceId, ids);
  await deleteCheckpoints(store, ids);
  for (const table of [steps, stepExceptions]) {
    const theirs = inArray(table.executionId, db.select({ id: executions.id }).from(executions).where(isTheirs));
    const some = sql`ctid = any(array(select ctid from ${table} where ${theirs} limit ${ROWS_AT_ONCE}))`;
    while ((await db.delete(table).where(some)).rowCount === ROWS_AT_ONCE);
  }
  const count = await db.$count(executions, isTheirs);
  const { rowCount } = await db.delete(instances).where(inArray(instances.id, ids));
  return { instances: rowCount ?? 0, executions: count };
}

async function forget(store: Store, job: string | undefined, isOld: SQL): Promise<Forgotten> {
  const total = { instances: 0, executions: 0, spared: 0 };
  let kept: Standing | undefined;
  for await (const page of standings(store, job, isOld)) {
    const ids: string[] = [];
    for (const instance of page) {
      // Deleting a later instance would make the one that is kept the latest again.
      const coversKept = kept?.job === instance.job && kept.identity === instance.identity;
      if (instance.isOld && !canResume(instance) && !coversKept) ids.push(instance.instanceId);
      else kept = instance;
      if (instance.isOld && canResume(instance)) total.spared++;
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
  return forget(store, job, sql`extract(epoch from now() - e.ended_at) * 1000 >= ${milliseconds}::numeric`);
}

/** Deletes a job's history. An instance that begins meanwhile is kept, as if it had begun just after. */
export async function forgetJob(store: Store, job: string): Promise<Forgotten> {
  const { jobs, instances } = store.tables;
  for await (const page of standings(store, job, sql`true`)) await abandonInstances(store, page.filter(canResume));
  const forgotten = await forget(store, job, sql`true`);
  await inTransaction(store.audit.pool, async (transaction) => {
    const db = bind(transaction);
    // A start holds this row until its instance is there to be seen.
    await db.select().from(jobs).where(eq(jobs.name, job)).for('update');
    if ((await db.$count(instances, eq(instances.job, job))) === 0) await db.delete(jobs).where(eq(jobs.name, job));
  });
  return forgotten;
}
