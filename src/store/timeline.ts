import { and, eq, inArray, lt, max, min, sql } from 'drizzle-orm';
import type { Execution } from './executions.js';
import type { Store } from './store.js';

const BUCKETS = 60;
/** Slices pass from worker to worker all the time, but at once. */
const TAKEOVER_MS = 2000;

/** Chunks that one worker committed in a row, in one partition of a step. */
export interface Stint {
  step: string;
  partition: number;
  worker: string;
  startedAt: string;
  endedAt: string;
  itemsRead: number;
  /** How often its chunks were tried again. */
  retries: number;
  /** Its worker went on where another had fallen silent. */
  isTakeover: boolean;
}

const laneOf = ({ step, partition }: Pick<Stint, 'step' | 'partition'>): string => `${partition} ${step}`;

/** A partition's retries are counted over all executions. */
async function earlierRetries(store: Store, { id, instanceId }: Execution): Promise<Map<string, number>> {
  const { executions, steps } = store.tables;
  const { db } = store.audit;
  const earlier = db
    .select({ id: executions.id })
    .from(executions)
    .where(and(eq(executions.instanceId, instanceId), lt(executions.id, id)));
  const { step, partition } = steps;
  const rows = await db
    .select({ step, partition, retries: max(steps.retries) })
    .from(steps)
    .where(inArray(steps.executionId, earlier))
    .groupBy(step, partition);
  return new Map(rows.map((row) => [laneOf(row), row.retries ?? 0]));
}

/** An execution's chunks in the order of their ends, with those taken together that ended in the same sixtieth of it. */
export async function timelineOf(store: Store, execution: Execution): Promise<Stint[]> {
  const { steps, executions } = store.tables;
  const { db, kit } = store.audit;
  const { step, partition, worker } = steps;
  const { startedAt } = executions;
  const seconds = Math.max(1, Number(execution.endedAt ?? Date.now()) - Number(execution.startedAt)) / 1000;
  // A ratio, since each database counts a difference of times in its own unit.
  const bucket = sql`round(1.0 * (${kit.secondsBetween(startedAt, steps.endedAt)}) / (${kit.secondsBetween(startedAt, kit.plusSeconds(startedAt, seconds / BUCKETS))}))`;
  const rows = await db
    .select({
      bucket,
      step,
      partition,
      worker,
      from: min(steps.startedAt),
      to: max(steps.endedAt),
      itemsRead: sql`sum(${steps.itemsRead})`.mapWith(Number),
      retries: max(steps.retries),
    })
    .from(steps)
    .innerJoin(executions, eq(executions.id, steps.executionId))
    .where(eq(steps.executionId, execution.id))
    .groupBy(sql`1`, step, partition, worker);
  const retried = rows.some(({ retries }) => retries)
    ? await earlierRetries(store, execution)
    : new Map<string, number>();
  const latest = new Map<string, (typeof rows)[number]>();
  return rows
    .sort((a, b) => Number(a.to) - Number(b.to))
    .map((row) => {
      const { step, partition, worker, from, to, itemsRead } = row;
      const before = latest.get(laneOf(row));
      latest.set(laneOf(row), row);
      return {
        ...{ step, partition, worker, startedAt: from!.toISOString(), endedAt: to!.toISOString(), itemsRead },
        retries: Math.max(0, (row.retries ?? 0) - (before?.retries ?? retried.get(laneOf(row)) ?? 0)),
        isTakeover: !!before && before.worker !== worker && Number(from) - Number(before.to) >= TAKEOVER_MS,
      };
    });
}
