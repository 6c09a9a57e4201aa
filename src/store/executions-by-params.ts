import { and, eq, exists, gt, isNull, ne, not, or, type SQL, sql } from 'drizzle-orm';
import { type Execution, selectExecutions } from './executions.js';
import type { Store } from './store.js';

/** Texts that an execution's parameters must hold, by their names. */
type Texts = Record<string, string>;

/**
 * Finds the job's newest execution that has these parameters, and gives the last one of its instance. Dry runs and
 * abandoned instances do not count. Nor, with `idleOnlyIf`, does one that failed with nothing read, unless it has those too.
 */
export async function lastOfInstanceWith(
  store: Store,
  job: string,
  params: Texts,
  idleOnlyIf?: Texts,
): Promise<Execution | undefined> {
  const { executions, instances, stepExecutions: steps } = store.tables;
  const { db, kit } = store.audit;
  const has = (texts: Texts): SQL | undefined =>
    and(...Object.entries(texts).map(([name, text]) => eq(kit.jsonText(executions.params, name), text)));
  const hasRead = exists(
    db
      .select({ one: sql`1` })
      .from(steps)
      .where(and(eq(steps.executionId, executions.id), gt(steps.itemsRead, steps.readBefore))),
  );
  const counts = idleOnlyIf && or(has(idleOnlyIf), ne(executions.status, 'failed'), hasRead);
  const isLive = and(not(instances.dryRun), isNull(instances.abandonedAt));
  const [found] = await selectExecutions(store, and(eq(executions.job, job), isLive, has(params), counts), 1);
  return found && (await selectExecutions(store, eq(executions.instanceId, found.instanceId), 1))[0];
}
