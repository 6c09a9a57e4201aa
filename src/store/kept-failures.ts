// A step's error may quote its records, which have no place in Temporal's history. The message stays with the step, and
// the history gets a pointer to it. Histories hold pointers, so their wording is a stored format.
import { and, eq, isNull } from 'drizzle-orm';
import type { Failure, Outcome } from '../jobs/result.js';
import type { Execution } from './executions.js';
import { stepsOf } from './step-executions.js';
import type { Store } from './store.js';

const POINTER = /^Step "([^"]+)" failed[^"]*\. Its message is kept in \w+:/;

export function whereToLook({ audit }: Store, { id }: Execution): string {
  return `Its message is kept in ${audit.driver.title}: "towpath status ${id}" shows it.`;
}

/** Stores why a running step fails. Gives the pointer, or nothing if the step is not on record. `hint` quotes no data. */
export async function keepFailure(
  store: Store,
  execution: Execution,
  step: string,
  failure: Failure,
  hint: string,
): Promise<Failure | undefined> {
  const { stepExecutions: steps } = store.tables;
  const isRunning = and(eq(steps.executionId, execution.id), eq(steps.step, step), eq(steps.status, 'running'));
  await store.audit.db
    .update(steps)
    .set({ error: failure })
    .where(and(isRunning, isNull(steps.error)));
  if ((await store.audit.db.$count(steps, isRunning)) === 0) return undefined;
  return { type: failure.type, message: `Step "${step}" failed${hint}. ${whereToLook(store, execution)}` };
}

/** The outcome with the failures that its pointers stand for. */
export async function withKeptFailures(store: Store, execution: Execution, outcome: Outcome): Promise<Outcome> {
  const stepOf = (failure: Failure | undefined): string | undefined => POINTER.exec(failure?.message ?? '')?.[1];
  const { error, stepError } = outcome;
  if ((stepOf(error) ?? stepOf(stepError)) === undefined) return outcome;
  const steps = await stepsOf(store, execution);
  const kept = (failure: Failure | undefined): Failure | undefined =>
    // The pointer brings the frames.
    failure && { ...failure, ...steps.find(({ step }) => step === stepOf(failure))?.error };
  return { ...outcome, error: kept(error), stepError: kept(stepError) };
}
