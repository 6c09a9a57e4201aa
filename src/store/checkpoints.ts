import { and, eq, inArray, lt, type SQL } from 'drizzle-orm';
import { lockKey } from '../databases/lock-key.js';
import type { StoreDb } from '../databases/store-kit.js';
import { fromJson } from '../jobs/json.js';
import type { PartitionProgress } from '../jobs/progress.js';
import type { Partition } from '../jobs/reader.js';
import { type ChunkStepResult, type Failure, sumCounts, type Summary } from '../jobs/result.js';
import { sumSummaries } from '../jobs/totals/summary.js';
import type { Execution } from './executions.js';
import { inTransaction } from './in-transaction.js';
import type { Store } from './store.js';
import type { Checkpoint } from './tables.js';

export const HEAD = 0;

/** A step's checkpoints: its head, and a row for each partition. */
export interface StepState {
  head: Checkpoint;
  partitions: Checkpoint[];
  done: boolean;
  /** Whether any of its work has been committed. */
  begun: boolean;
}

export function ofStep(
  { tables: { checkpoints } }: Store,
  instanceId: string,
  step: string,
  partition?: number,
): SQL | undefined {
  const within = partition === undefined ? undefined : eq(checkpoints.partition, partition);
  return and(eq(checkpoints.instanceId, instanceId), eq(checkpoints.step, step), within);
}

async function selectSteps(
  store: Store,
  where: SQL | undefined,
  db = store.business.db,
): Promise<Map<string, StepState>> {
  const { checkpoints } = store.tables;
  const rows = await db.select().from(checkpoints).where(where).orderBy(checkpoints.partition);
  return new Map(
    rows
      .filter(({ partition }) => partition === HEAD)
      .map((head) => {
        const partitions = rows.filter(({ step, partition }) => step === head.step && partition !== HEAD);
        const done = partitions.every(({ state }) => state === 'done');
        const begun = partitions.some(({ commits, state }) => commits > 0 || state !== 'open');
        return [head.step, { head, partitions, done, begun }];
      }),
  );
}

export async function stepState(
  store: Store,
  instanceId: string,
  step: string,
  db?: StoreDb,
): Promise<StepState | undefined> {
  return (await selectSteps(store, ofStep(store, instanceId, step), db)).get(step);
}

/** The steps whose work a resume builds on. A clean-up that ran after a failure will run again, so it is not one. */
export async function begunSteps(store: Store, instanceId: string): Promise<Map<string, StepState>> {
  const steps = await selectSteps(store, eq(store.tables.checkpoints.instanceId, instanceId));
  return new Map([...steps].filter(([, { head, begun, done }]) => begun && !(done && head.afterFailure)));
}

export const COMMITS_LOST = 'CommitsLost';

/** The workflow has seen the steps before `position` end. A failover to a standby that was behind can undo that. */
export async function lostCommits(store: Store, execution: Execution, position: number): Promise<Failure | undefined> {
  if (execution.dryRun || position === 0) return undefined;
  const steps = await selectSteps(store, eq(store.tables.checkpoints.instanceId, execution.instanceId));
  const undone = execution.plan.slice(0, position).find(({ name }) => !steps.get(name)?.done);
  if (!undone) return undefined;
  const { title } = store.business.driver;
  const message =
    `Step "${undone.name}" had completed, and ${title} no longer has all of its commits. Was there a failover to a ` +
    `standby that was behind? Run the job again to resume from what ${title} has.`;
  return { type: COMMITS_LOST, message };
}

export function summaryOf(partitions: readonly Checkpoint[]): Summary {
  return sumSummaries(partitions.map(({ result }) => result.summary));
}

/** By step: what finished tasklets returned, and the counts and summaries of finished chunk steps. */
export async function stepResults(
  store: Store,
  { instanceId, plan }: Pick<Execution, 'instanceId' | 'plan'>,
): Promise<Record<string, unknown>> {
  const steps = await selectSteps(store, eq(store.tables.checkpoints.instanceId, instanceId));
  const results = [...steps].flatMap(([name, { head, partitions, done }]): [string, unknown][] => {
    if (!done || head.state === 'bypassed') return [];
    const returned = partitions[0]?.result ?? {};
    if ('value' in returned) return [[name, fromJson(returned.value)]];
    if (plan.find((step) => step.name === name)?.kind !== 'chunk') return [];
    const none = { totals: {}, destinations: [], title: [], trailer: [] };
    return [[name, { ...sumCounts(partitions), ...none, ...summaryOf(partitions) } satisfies ChunkStepResult]];
  });
  return Object.fromEntries(results);
}

export function progressOf(checkpoint: Checkpoint): PartitionProgress {
  const { partition, state, retries, estimate } = checkpoint;
  return { partition, done: state === 'done', ...sumCounts([checkpoint]), retries, estimate };
}

/** `isEmpty` stands for an input that has no parts, so that its writer is still opened and finished. */
export type PlannedPartition = Partial<Partition> & { isEmpty?: true };

/** Sets a step at its start, in place of anything that an earlier execution left. A step that is not split has no spec. */
export async function createStep(
  store: Store,
  execution: Execution,
  step: string,
  head: Pick<Checkpoint, 'state' | 'round' | 'afterFailure' | 'notes'>,
  partitions: PlannedPartition[],
): Promise<void> {
  const { checkpoints } = store.tables;
  const key = { instanceId: execution.instanceId, executionId: execution.id, step };
  const rows = partitions.map(({ spec, estimate, isEmpty }, index) => ({
    ...key,
    partition: index + 1,
    state: 'open' as const,
    round: head.round,
    spec: { value: spec, isEmpty },
    estimate: estimate === undefined ? null : Math.round(estimate),
  }));
  await inTransaction(store.business, async (db, transaction) => {
    // A terminated execution's worker may still be creating it, in rows that the deletion would not see.
    await transaction.lock([lockKey(key.instanceId, step)]);
    await db
      .delete(checkpoints)
      .where(and(ofStep(store, key.instanceId, step), lt(checkpoints.executionId, execution.id)));
    // Another attempt has got there first, and its partitions stand.
    if (!(await store.business.kit.insertIfAbsent(db, checkpoints, { ...key, ...head, partition: HEAD }))) return;
    for (let from = 0; from < rows.length; from += 500)
      await db.insert(checkpoints).values(rows.slice(from, from + 500));
  });
}

/** Hands a step that an earlier execution left unfinished to this one. */
export async function reopenStep(
  store: Store,
  execution: Execution,
  step: string,
  afterFailure: boolean,
): Promise<void> {
  const { checkpoints } = store.tables;
  const budget = execution.options.keepSkipBudget ? {} : { budgetUsed: 0 };
  await store.business.db
    .update(checkpoints)
    .set({ executionId: execution.id, closed: false, failure: null, throttledUntil: null, afterFailure, ...budget })
    .where(and(ofStep(store, execution.instanceId, step), lt(checkpoints.executionId, execution.id)));
}

/** Lets a dry run begin a step where the instance that it rehearses left off. */
export async function copyStep(store: Store, from: string, to: string, step: string): Promise<void> {
  const state = await stepState(store, from, step);
  if (!state) return;
  await inTransaction(store.business, async (db) => {
    for (const row of [state.head, ...state.partitions])
      await store.business.kit.insertIfAbsent(db, store.tables.checkpoints, { ...row, instanceId: to, claim: 0 });
  });
}

export async function deleteCheckpoints(store: Store, instanceIds: string[]): Promise<void> {
  const { checkpoints } = store.tables;
  await store.business.db.delete(checkpoints).where(inArray(checkpoints.instanceId, instanceIds));
}
