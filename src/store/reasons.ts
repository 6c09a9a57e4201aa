// Rejects by reason, from what each chunk recorded. No query here reads more rejects than it gives.
import { and, between, eq, gt, inArray, lte, not, or, type SQL } from 'drizzle-orm';
import { sha256 } from '../jobs/identity.js';
import type { Reject } from '../jobs/listeners.js';
import type { ChunkReason } from '../jobs/reject-reason.js';
import type { Execution } from './executions.js';
import { pageOf, toReject } from './rejects.js';
import type { Store } from './store.js';

const MAX_CHUNKS = 20_000;
const MAX_SHOWN = 50;
const AT_ONCE = 100;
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

/** Where an execution's rejects are, by reason, each in the order of reading. */
export type RejectIndex = { byKey: Map<string, Stretch[]>; isWhole: boolean };

export async function rejectIndexOf(store: Store, execution: Execution): Promise<RejectIndex> {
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
  const positions = new Map(execution.plan.map(({ name }, at) => [name, at]));
  for (const { executionId, step, partition, chunk, reasons, errorsSkipped } of chunks) {
    (reasons ?? [{ text: NOT_RECORDED, count: errorsSkipped, first: 0, last: 2 ** 31 - 1 }]).forEach(
      ({ text, column, count, first, last }, at) => {
        const [position, place] = [positions.get(step) ?? 0, reasons ? at : undefined];
        const stretch = { text, column, count, first, last, position, executionId, step, partition, chunk, place };
        const key = keyOf(stretch);
        if (!byKey.get(key)?.push(stretch)) byKey.set(key, [stretch]);
      },
    );
  }
  return { byKey, isWhole: chunks.length < MAX_CHUNKS };
}

/** The commonest first. `isWhole` is false if some rejects are in none of them. */
export function reasonsIn({ byKey, isWhole }: RejectIndex): { reasons: RejectReason[]; isWhole: boolean } {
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
  { byKey }: RejectIndex,
  { reason, after, limit }: { reason: string; after: string | undefined; limit: number },
): Promise<{ rejects: Reject[]; next?: string }> {
  const { stepExceptions: rejects } = store.tables;
  const { executionId, step, partition, chunk, ordinal } = rejects;
  const [, ...last] = (after ?? '0-0-0-0-0-0').split('-').map(Number) as [number, number, number, number, number];
  const left = ([...byKey].find(([key]) => idOf(key) === reason)?.[1] ?? []).flatMap((stretch) => {
    const order = stretch.executionId - last[0] || stretch.partition - last[1] || stretch.chunk - last[2];
    return order < 0 ? [] : order > 0 ? stretch : { ...stretch, first: last[3] + 1 };
  });
  const within = (stretch: Stretch): SQL | undefined =>
    and(
      ...[eq(executionId, stretch.executionId), eq(partition, stretch.partition), eq(chunk, stretch.chunk)],
      between(ordinal, stretch.first, stretch.last),
      stretch.place === undefined ? undefined : eq(rejects.reason, stretch.place),
    );
  const found: { cursor: string; reject: Reject }[] = [];
  while (left.length > 0 && found.length <= limit) {
    const [{ position, step: name }] = left as [Stretch];
    // Short stretches are fetched together. A long one alone is read in the index's order, and only as far as needed.
    const long = left.findIndex(({ first, last }, at) => at > Math.min(limit, AT_ONCE) || last - first > limit);
    const some = left.splice(0, long < 0 ? Infinity : Math.max(1, long));
    const rows = await store.audit.db
      .select()
      .from(rejects)
      .where(and(eq(step, name), or(...some.map(within)), not(rejects.fatal)))
      .orderBy(executionId, partition, chunk, ordinal)
      .limit(limit + 1 - found.length);
    for (const row of rows)
      found.push({
        cursor: [position, row.executionId, row.partition, row.chunk, row.ordinal, 0].join('-'),
        reject: toReject(row),
      });
  }
  return pageOf(found, limit);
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
