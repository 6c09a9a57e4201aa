import { and, eq } from 'drizzle-orm';
import {
  type Failure,
  type JobResult,
  type Outcome,
  type StepResult,
  sumCounts,
  withoutFrames,
} from '../jobs/result.js';
import { type StepState, stepState, summaryOf } from './checkpoints.js';
import { shownChild } from './children.js';
import type { Execution } from './executions.js';
import { ClosedError } from './fence.js';
import { inTransaction } from './in-transaction.js';
import type { Store } from './store.js';
import type { StepExecution } from './tables.js';

const MAX_NOTES = 200;
export const MORE_NOTES = "There are more notes in the worker's log.";

type Totals = Omit<
  StepExecution,
  'executionId' | 'step' | 'position' | 'status' | 'ran' | 'readBefore' | 'error' | 'startedAt' | 'endedAt'
>;

export function totalsOf(state: StepState | undefined): Totals {
  const rows = state ? [state.head, ...state.partitions] : [];
  const sum = (key: 'commits' | 'rollbacks' | 'retries'): number => rows.reduce((total, row) => total + row[key], 0);
  const notes = [...new Set(rows.flatMap((row) => row.notes))];
  if (notes.length > MAX_NOTES) notes.splice(MAX_NOTES, Infinity, MORE_NOTES);
  const attempts = { commits: sum('commits'), rollbacks: sum('rollbacks'), retries: sum('retries') };
  return { ...sumCounts(rows), ...attempts, notes, summary: summaryOf(rows) };
}

export function stepsOf({ audit, tables: { stepExecutions } }: Store, execution: Execution): Promise<StepExecution[]> {
  return audit.db
    .select()
    .from(stepExecutions)
    .where(eq(stepExecutions.executionId, execution.id))
    .orderBy(stepExecutions.position);
}

/** Records that the execution has reached a step. Idempotent: the first record stands, and is returned. */
export async function recordStep(
  store: Store,
  execution: Execution,
  step: Pick<StepExecution, 'step' | 'position' | 'status' | 'ran'>,
  state: StepState | undefined,
): Promise<StepExecution> {
  const { executions, stepExecutions } = store.tables;
  const totals = totalsOf(state);
  const { kit } = store.audit;
  return inTransaction(store.audit, async (db) => {
    const status = db.select({ status: executions.status }).from(executions).where(eq(executions.id, execution.id));
    // The lock makes an end that comes meanwhile wait, and so see this step.
    const [current] = await kit.lockRows(status.$dynamic(), 'share');
    if (current?.status !== 'running') throw new ClosedError(execution.id);
    await kit.insertIfAbsent(db, stepExecutions, {
      executionId: execution.id,
      ...step,
      ...totals,
      readBefore: totals.itemsRead,
      endedAt: step.status === 'running' ? null : kit.now,
    });
    const [row] = await db
      .select()
      .from(stepExecutions)
      .where(and(eq(stepExecutions.executionId, execution.id), eq(stepExecutions.step, step.step)));
    return row!;
  });
}

/** How a running step has ended: it has completed if all its partitions have, whatever became of the job. */
export async function endOfStep(
  store: Store,
  execution: Execution,
  step: string,
  outcome: Outcome,
): Promise<Totals & { status: JobResult['status']; error: Failure | null }> {
  const state = await stepState(store, execution.instanceId, step);
  const isDone = state?.done && state.head.executionId === execution.id;
  return {
    ...totalsOf(state),
    status: isDone ? 'completed' : outcome.status,
    error: isDone ? null : (outcome.stepError ?? outcome.error ?? null),
  };
}

export async function endStep(...args: Parameters<typeof endOfStep>): Promise<void> {
  const [store, execution, step] = args;
  const { stepExecutions } = store.tables;
  await store.audit.db
    .update(stepExecutions)
    .set({ ...(await endOfStep(...args)), endedAt: store.audit.kit.now })
    .where(
      and(
        eq(stepExecutions.executionId, execution.id),
        eq(stepExecutions.step, step),
        eq(stepExecutions.status, 'running'),
      ),
    );
}

/** How often earlier executions of the instance have started a step. */
export async function earlierStarts(store: Store, execution: Execution, step: string): Promise<number> {
  const { stepExecutions, executions } = store.tables;
  const rows = await store.audit.db
    .select({ id: executions.id })
    .from(stepExecutions)
    .innerJoin(executions, eq(executions.id, stepExecutions.executionId))
    .where(
      and(eq(executions.instanceId, execution.instanceId), eq(stepExecutions.step, step), stepExecutions.ran.getSQL()),
    );
  return rows.filter(({ id }) => id !== execution.id).length;
}

export function toStepResult(step: Totals & Pick<StepExecution, 'step' | 'status'>): StepResult {
  const { retries, notes } = step;
  return {
    name: step.step,
    success: step.status === 'completed',
    ...sumCounts([step]),
    ...step.summary,
    ...(retries > 0 && { retries }),
    ...(notes.length > 0 && { notes }),
  };
}

/** How many milliseconds ago an execution began a step: 0 if it has not. */
export async function ageOfStep(store: Store, executionId: number, step: string): Promise<number> {
  const { stepExecutions } = store.tables;
  const { db, kit } = store.audit;
  const [row] = await db
    .select({ seconds: kit.secondsBetween(stepExecutions.startedAt, kit.now) })
    .from(stepExecutions)
    .where(and(eq(stepExecutions.executionId, executionId), eq(stepExecutions.step, step)));
  return (row?.seconds ?? 0) * 1000;
}

/** What a step's result says of the job that it ran, if it ran one. */
export async function childResult(
  store: Store,
  execution: Execution,
  step: Pick<StepExecution, 'step' | 'status'>,
): Promise<Pick<StepResult, 'child'>> {
  const child = await shownChild(store, execution, step);
  if (!child) return {};
  const { job, id, status } = child;
  return { child: { job, executionId: String(id), status, steps: await resultsOfSteps(store, child) } };
}

async function resultsOfSteps(store: Store, execution: Execution): Promise<StepResult[]> {
  const steps = (await stepsOf(store, execution)).filter(({ status }) => status !== 'bypassed');
  return Promise.all(
    steps.map(async (step) => ({
      ...toStepResult(step),
      ...(step.status === 'stopped' && execution.status === 'failed' && { stopped: true as const }),
      ...(await childResult(store, execution, step)),
    })),
  );
}

/** The result of an execution that has ended. */
export async function resultOf(store: Store, execution: Execution): Promise<JobResult> {
  return {
    name: execution.job,
    executionId: String(execution.id),
    status: execution.status as JobResult['status'],
    success: execution.status === 'completed',
    steps: await resultsOfSteps(store, execution),
    ...(execution.error && { error: withoutFrames(execution.error) }),
    ...(execution.dryRun && { dryRun: true }),
  };
}
