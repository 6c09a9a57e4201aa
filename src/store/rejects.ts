import { and, eq, gt, gte, isNotNull, lte, not, or, type SQL, type SQLWrapper } from 'drizzle-orm';
import type { Reject } from '../jobs/listeners.js';
import type { Execution } from './executions.js';
import type { Store } from './store.js';
import type { Tables } from './tables.js';

/** The step's position, execution, partition, chunk, ordinal and fatality of the last reject on a page. */
export const REJECT_CURSOR = /^\d{1,9}-\d{1,15}-\d{1,9}-\d{1,15}-\d{1,9}-[01]$/;

/**
 * A page of the records skipped by an execution and by those that it resumed, then the one that failed it, in the order
 * read. A page costs the same wherever it is. `after` matches `REJECT_CURSOR`.
 */
export async function rejectPage(
  store: Store,
  execution: Execution,
  { after, limit }: { after: string | undefined; limit: number },
): Promise<{ rejects: Reject[]; next?: string }> {
  const { executions, stepExecutions: steps, stepExceptions: rejects } = store.tables;
  const { db, kit } = store.audit;
  const [position = 0, executionId = 0, partition, chunk, ordinal, fatal] = (after ?? '0-0-0-0-0-0')
    .split('-')
    .map(Number);
  const order = [rejects.partition, rejects.chunk, rejects.ordinal, rejects.fatal];
  const rejectsIn = (id: number | SQLWrapper, step: string | SQLWrapper): SQL | undefined =>
    and(
      eq(rejects.executionId, id),
      eq(rejects.step, step),
      or(not(rejects.fatal), eq(rejects.executionId, execution.id)),
    );

  // In the index's order, or a planner that expects a million rejects to be everywhere looks through all of them.
  const hasRejects = isNotNull(
    db
      .select({ chunk: rejects.chunk })
      .from(rejects)
      .where(rejectsIn(steps.executionId, steps.step))
      .orderBy(...order)
      .limit(1),
  );
  const isLeft = or(
    gt(steps.position, position),
    and(eq(steps.position, position), gte(steps.executionId, executionId)),
  );
  const stretches = await db
    .select({ position: steps.position, id: steps.executionId, step: steps.step })
    .from(steps)
    .innerJoin(executions, eq(executions.id, steps.executionId))
    .where(and(eq(executions.instanceId, execution.instanceId), lte(executions.id, execution.id), isLeft, hasRejects))
    .orderBy(steps.position, steps.executionId);

  const found: { cursor: string; reject: Reject }[] = [];
  for (const stretch of stretches) {
    if (found.length > limit) break;
    const isBegun = stretch.position === position && stretch.id === executionId;
    const rows = await db
      .select()
      .from(rejects)
      .where(
        and(
          rejectsIn(stretch.id, stretch.step),
          isBegun ? kit.follows(order, [partition, chunk, ordinal, !!fatal]) : undefined,
        ),
      )
      .orderBy(...order)
      .limit(limit + 1 - found.length);
    for (const row of rows) {
      const cursor = [stretch.position, stretch.id, row.partition, row.chunk, row.ordinal, Number(row.fatal)].join('-');
      found.push({ cursor, reject: toReject(row) });
    }
  }
  return pageOf(found, limit);
}

/** `found` has one more than `limit` if there is a next page. */
export function pageOf(
  found: { cursor: string; reject: Reject }[],
  limit: number,
): { rejects: Reject[]; next?: string } {
  const page = found.slice(0, limit);
  return { rejects: page.map(({ reject }) => reject), ...(found.length > limit && { next: page.at(-1)?.cursor }) };
}

export function toReject(row: Tables['stepExceptions']['$inferSelect']): Reject {
  const { step, phase, position, line, record, header, type, message, fatal } = row;
  const origin = { position, ...(line !== null && { line }), record, ...(header !== null && { header }) };
  return { step, phase, ...origin, error: { type, message }, fatal };
}

/** Every page in turn, since there may be millions. */
export async function* rejectsOf(store: Store, execution: Execution): AsyncGenerator<Reject> {
  let after: string | undefined;
  do {
    const { rejects, next } = await rejectPage(store, execution, { after, limit: 1000 });
    yield* rejects;
    after = next;
  } while (after !== undefined);
}
