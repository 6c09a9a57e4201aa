// Rejects by reason, from what each chunk recorded. No query here reads more rejects than it gives.
import { and, between, eq, gt, inArray, lte, not } from 'drizzle-orm';
import { sha256 } from '../jobs/identity.js';
import type { Reject } from '../jobs/listeners.js';
import type { ChunkReason } from '../jobs/reject-reason.js';
import type { Execution } from './executions.js';
import { toReject } from './rejects.js';
import type { Store } from './store.js';

const MAX_CHUNKS = 20_000;
const MAX_SHOWN = 50;
const NOT_RECORDED = 'Skipped by an earlier version of towpath, which recorded no reason';

/** The skipped records of a step that have one cause. */
export interface RejectReason {
  /** Names it in `reason` when rejects are listed. */
  id: string;
  step: string;
  /** The message, with `…` for what differs from record to record. */
  text: string;
  column?: string | undefined;
  count: number;
}

/** The rejects of one reason in one chunk. `place` is undefined where it is not recorded. */
type Stretch = ChunkReason & {
  position: number;
  executionId: number;
  step: string;
  partition: number;
  chunk: number;
  place: number | undefined;
};

const keyOf = ({ step, column, text }: Stretch): string => `${step}\0${column}\0${text}`;
const idOf = (key: string): string => sha256(key).slice(0, 12);

/** By reason, each in the order of reading. */
async function stretchesOf(
  store: Store,
  execution: Execution,
): Promise<{ byKey: Map<string, Stretch[]>; isWhole: boolean }> {
  const { executions, steps } = store.tables;
  const { db } = store.audit;
  const attempts = db
    .select({ id: executions.id })
    .from(executions)
    .where(and(eq(executions.instanceId, execution.instanceId), lte(executions.id, execution.id)));
  const { executionId, step, partition, chunk, reasons, errorsSkipped } = steps;
  const chunks = await db
    .select({ executionId, step, partition, chunk, reasons, errorsSkipped })
    .from(steps)
    .where(and(inArray(executionId, attempts), gt(errorsSkipped, 0)))
    .orderBy(executionId, step, partition, chunk)
    .limit(MAX_CHUNKS);
  const byKey = new Map<string, Stretch[]>();
  for (const { reasons: found, errorsSkipped: count, ...where } of chunks) {
    const position = Math.max(
      0,
      execution.plan.findIndex(({ name }) => name === where.step),
    );
    for (const [at, reason] of (found ?? [{ text: NOT_RECORDED, count, first: 0, last: 2 ** 31 - 1 }]).entries()) {
      const stretch = { ...reason, ...where, position, place: found ? at : undefined };
      if (!byKey.get(keyOf(stretch))?.push(stretch)) byKey.set(keyOf(stretch), [stretch]);
    }
  }
  return { byKey, isWhole: chunks.length < MAX_CHUNKS };
}

/** The commonest first. `isWhole` is false if some rejects are in none of them. */
export async function reasonsOf(
  store: Store,
  execution: Execution,
): Promise<{ reasons: RejectReason[]; isWhole: boolean }> {
  const { byKey, isWhole } = await stretchesOf(store, execution);
  const counted = [...byKey].map(([key, stretches]) => ({
    key,
    first: stretches[0]!,
    count: stretches.reduce((sum, { count }) => sum + count, 0),
  }));
  const reasons = counted
    .sort((a, b) => b.count - a.count)
    .slice(0, MAX_SHOWN)
    .map(({ key, first: { step, text, column }, count }) => ({ id: idOf(key), step, text, column, count }));
  return { reasons, isWhole: isWhole && counted.length <= MAX_SHOWN };
}

/** As `rejectPage`, for one reason. */
export async function rejectPageOf(
  store: Store,
  execution: Execution,
  { reason, after, limit }: { reason: string; after: string | undefined; limit: number },
): Promise<{ rejects: Reject[]; next?: string }> {
  const { stepExceptions: rejects } = store.tables;
  const { byKey } = await stretchesOf(store, execution);
  const [, ...last] = (after ?? '0-0-0-0-0-0').split('-').map(Number) as [number, number, number, number, number];
  const found: { cursor: string; reject: Reject }[] = [];
  for (const { position, executionId, step, partition, chunk, place, ...own } of [...byKey].find(
    ([key]) => idOf(key) === reason,
  )?.[1] ?? []) {
    const order = executionId - last[0] || partition - last[1] || chunk - last[2];
    if (order < 0) continue;
    const rows = await store.audit.db
      .select()
      .from(rejects)
      .where(
        and(
          ...[
            eq(rejects.executionId, executionId),
            eq(rejects.step, step),
            eq(rejects.partition, partition),
            eq(rejects.chunk, chunk),
          ],
          between(rejects.ordinal, order === 0 ? last[3] + 1 : own.first, own.last),
          not(rejects.fatal),
          place === undefined ? undefined : eq(rejects.reason, place),
        ),
      )
      .orderBy(rejects.ordinal)
      .limit(limit + 1 - found.length);
    for (const row of rows)
      found.push({
        cursor: [position, executionId, partition, chunk, row.ordinal, 0].join('-'),
        reject: toReject(row),
      });
    if (found.length > limit) break;
  }
  const page = found.slice(0, limit);
  return { rejects: page.map(({ reject }) => reject), ...(found.length > limit && { next: page.at(-1)?.cursor }) };
}

/** The record that failed an execution, if one did. */
export async function fatalReject(store: Store, execution: Execution): Promise<Reject | undefined> {
  if (execution.status !== 'failed') return undefined;
  const { stepExceptions: rejects } = store.tables;
  const [row] = await store.audit.db
    .select()
    .from(rejects)
    .where(and(eq(rejects.executionId, execution.id), rejects.fatal.getSQL()))
    .limit(1);
  return row && toReject(row);
}
