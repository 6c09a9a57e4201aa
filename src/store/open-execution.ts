import { randomUUID } from 'node:crypto';
import { and, eq, max } from 'drizzle-orm';
import { lockKey } from '../databases/lock-key.js';
import type { StoreDb } from '../databases/store-kit.js';
import { type JobOutline, planOf } from '../jobs/plan.js';
import type { RunRequest } from '../jobs/run-options.js';
import { dropAbandonedStages } from './abandoned-stages.js';
import { admit, runningRefusal } from './admission.js';
import { closeExecution, LOST } from './close-execution.js';
import { type Execution, executionByRequest, latestExecution } from './executions.js';
import { inTransaction } from './in-transaction.js';
import { findLastCompleted, keptLastCompleted } from './last-completed.js';
import { indexParams } from './param-values.js';
import type { Store } from './store.js';
import type { Boxed } from './tables.js';

/** The workflow that carries a request. */
export interface Carrier {
  workflowId: string;
  runId: string;
  /** Whether Temporal is running it now. Temporal runs one at a time for an identity, so any other is then dead. */
  isRunning(): Promise<boolean>;
}

/** Gives a request its execution. The client and the workflow both call this, and whoever is first creates it. */
export async function openExecution(
  store: Store,
  job: JobOutline,
  request: RunRequest,
  carrier: Carrier,
): Promise<Execution> {
  for (;;) {
    const latest = await latestExecution(store, job.name, request.identity);
    const existing = await executionByRequest(store, request.requestId);
    if (existing) return existing;
    if (latest?.status === 'running' && !request.options.dryRun) {
      if (!(await carrier.isRunning())) throw runningRefusal(job.name, latest.id);
      await closeExecution(store, latest, LOST);
      continue;
    }
    // Admission reads the checkpoints, on another connection. So it is decided first, and checked under the lock.
    const resumed = await admit(store, job, request, latest);
    const lastCompleted = await (resumed
      ? keptLastCompleted(store, resumed.instanceId)
      : findLastCompleted(store, job.name));
    await inTransaction(store.audit, async (db, transaction) => {
      await transaction.lock([lockKey(store.schema, job.name, request.identity)]);
      const now = await latestExecution(store, job.name, request.identity, db);
      const isUnchanged = now?.id === latest?.id && !now?.abandonedAt === !latest?.abandonedAt;
      if (!isUnchanged || (await executionByRequest(store, request.requestId, db))) return;
      await insertExecution(store, db, job, request, carrier, { latest, resumed, lastCompleted });
      await indexParams(store, db, request);
    });
    if (latest && latest.status !== 'completed' && !resumed && !request.options.dryRun)
      await dropAbandonedStages(store);
  }
}

async function insertExecution(
  { tables: { jobs, instances, executions }, audit: { kit } }: Store,
  db: StoreDb,
  job: JobOutline,
  request: RunRequest,
  { workflowId, runId }: Carrier,
  { latest, resumed, lastCompleted }: { latest?: Execution; resumed?: Execution; lastCompleted: Boxed },
): Promise<void> {
  const { requestId, params, temporal } = request;
  const dryRun = request.options.dryRun ?? false;
  await kit.upsert(db, jobs, { row: { name: job.name }, key: jobs.name, set: { lastRunAt: kit.now } });

  const instanceId = resumed && !dryRun ? resumed.instanceId : randomUUID();
  if (instanceId !== resumed?.instanceId) {
    if (!dryRun && latest && latest.status !== 'completed' && !latest.abandonedAt) {
      await db.update(instances).set({ abandonedAt: kit.now }).where(eq(instances.id, latest.instanceId));
    }
    // A dry run is an instance apart, which no later run finds.
    const identity = dryRun ? `dry-run:${requestId}` : request.identity;
    // The latest instance is found by this time, so it must rise even if the server's clock is set back.
    const [last] = await db
      .select({ at: kit.exactText(max(instances.createdAt)) })
      .from(instances)
      .where(and(eq(instances.job, job.name), eq(instances.identity, identity)));
    const createdAt = last?.at ? kit.later(kit.clock, kit.plusSeconds(kit.fromExactText(last.at), 1e-6)) : kit.clock;
    await db.insert(instances).values({
      id: instanceId,
      job: job.name,
      identity,
      params: request.identifying,
      dryRun,
      createdAt,
      lastCompleted,
    });
  }
  const inherited = resumed && (dryRun ? { rehearses: resumed.instanceId } : { file: resumed.options.file });
  const options = { ...inherited, ...request.options };
  await db.insert(executions).values({
    instanceId,
    job: job.name,
    requestId,
    status: 'running',
    params,
    options,
    plan: planOf(job),
    temporal,
    workflowId,
    runId,
  });
}
