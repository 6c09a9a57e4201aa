import { readerOf, writerOf } from '../jobs/compose.js';
import { type Outcome, withoutFrames } from '../jobs/result.js';
import type { StepDefinition } from '../jobs/step.js';
import { settingsOf } from '../jobs/step-settings.js';
import {
  copyStep,
  createStep,
  HEAD,
  lostCommits,
  type PlannedPartition,
  progressOf,
  reopenStep,
  stepState,
} from '../store/checkpoints.js';
import { executionById } from '../store/executions.js';
import { ClosedError } from '../store/fence.js';
import { withKeptFailures } from '../store/kept-failures.js';
import {
  childResult,
  earlierStarts,
  endOfStep,
  endStep,
  recordStep,
  stepsOf,
  toStepResult,
} from '../store/step-executions.js';
import type { StepExecution } from '../store/tables.js';
import type { StartedStep, StartStepInput } from '../workflows/activity-contract.js';
import { Judged } from './boundary.js';
import type { ActiveRun } from './active-run.js';
import { sourceAccess } from './sources.js';
import type { StepScope } from './step-context.js';
import { supervise, untilTimeout } from './supervise.js';
import { readOnly } from './read-only.js';

/** More partitions than lanes, so that skewed keys or a slow worker leave no lane idle. */
const PARTITIONS_PER_LANE = 4;
/** Their progress travels in one payload. */
const MAX_PARTITIONS = 5000;

class StartLimitError extends Error {}

/** Decides whether a step runs, and gets its checkpoints ready. Idempotent, so it also serves after continue-as-new. */
export function startStep(run: ActiveRun, input: StartStepInput): Promise<StartedStep> {
  return supervise(async ({ stopping }) => {
    const { execution } = run;
    const { store } = run.deps;
    const definition = run.step(input.step, input.kind);
    if ((await executionById(store, execution.id)).status !== 'running') throw new ClosedError(execution.id);
    if (!input.isBranch) await endStepBefore(run, input);

    const { startedAt, readBefore, ran } = await prepare(run, definition, input, stopping);
    const state = ran ? await stepState(store, execution.instanceId, input.step) : undefined;
    return {
      partitions: state?.partitions.map(progressOf) ?? [],
      since: { seconds: Math.max(0, Date.now() - startedAt.getTime()) / 1000, itemsRead: readBefore },
    };
  });
}

/** A step that runs alone is ended by whatever follows it, which saves an activity. */
export async function endStepBefore(
  run: ActiveRun,
  { step, position, failure }: Pick<StartStepInput, 'position' | 'failure'> & { step?: string },
): Promise<void> {
  const lost = failure ? undefined : await lostCommits(run.deps.store, run.execution, position);
  if (lost) throw new Judged(lost);
  const outcome: Outcome = failure ? { status: 'failed', error: failure } : { status: 'completed' };
  await endRunningSteps(run, outcome, (name) => name !== step);
}

async function prepare(
  run: ActiveRun,
  definition: StepDefinition,
  input: StartStepInput,
  signal: AbortSignal,
): Promise<StepExecution> {
  const { execution } = run;
  const { store } = run.deps;
  const { step, position } = input;
  const afterFailure = input.failure !== undefined;
  if (execution.options.rehearses) await copyStep(store, execution.options.rehearses, execution.instanceId, step);
  const found = await stepState(store, execution.instanceId, step);
  const isOurs = found?.head.executionId === execution.id;
  const startsOver =
    found?.done === true && !isOurs && (definition.allowStartIfComplete === true || found.head.afterFailure);
  const state = startsOver ? undefined : found;
  const record = (status: StepExecution['status'], ran: boolean): Promise<StepExecution> =>
    recordStep(store, execution, { step, position, status, ran }, state);

  if (state?.head.state === 'bypassed') return record('bypassed', false);
  if (isOurs) return record('running', true);
  if (state?.done) return record('completed', false);

  const round = state?.head.round ?? execution.id;
  const base = await run.context(step);
  const place = { instanceId: execution.instanceId, step, round, partition: HEAD };
  let scope: StepScope;
  const head = { state: 'open' as const, round, afterFailure, notes: [] as string[] };
  const { when, startLimit } = definition;
  let isWanted = true;
  try {
    scope = { run, base, signal, place, settings: await settingsOf(definition, base) };
    isWanted =
      state?.begun === true || !when || (await readOnly(scope, ({ contextOf }) => when(contextOf('processor'))));
  } finally {
    // An error from `when` is this step's failure, so the step must be on record by then.
    if (isWanted) await record('running', true);
  }
  if (!isWanted) {
    // Stored, so that a resume does not run it after the steps that follow it.
    await createStep(store, execution, step, { ...head, state: 'bypassed' }, []);
    return record('bypassed', false);
  }

  if (startLimit !== undefined && (await earlierStarts(store, execution, step)) >= startLimit) {
    throw new StartLimitError(
      `Step "${step}" may be started ${startLimit} times, and has been. Raise its startLimit, or pass --from-start.`,
    );
  }
  for (const listener of run.listeners('beforeStep'))
    await untilTimeout(() => listener.beforeStep?.({ name: step }, base));
  if (state?.begun) await reopenStep(store, execution, step, afterFailure);
  else await createStep(store, execution, step, head, await partitionsOf(definition, scope, head.notes));
  return record('running', true);
}

async function partitionsOf(step: StepDefinition, scope: StepScope, notes: string[]): Promise<PlannedPartition[]> {
  const { execution } = scope.run;
  if (step.kind === 'job') {
    if (execution.dryRun) notes.push('A dry run keeps no results of a nested job, so later steps saw none of them.');
    return [{}];
  }
  if (step.kind === 'tasklet') {
    if (!execution.dryRun) return [{}];
    notes.push('A dry run does not call tasklets, so later steps saw nothing that this one would write or return.');
    return [];
  }
  if (
    execution.dryRun &&
    execution.plan.findIndex(({ kind }) => kind !== 'tasklet') <
      execution.plan.findIndex(({ name }) => name === step.name)
  ) {
    notes.push('This dry run did not see the rows that earlier steps would have written.');
  }
  const { lanes } = step;
  if (lanes === undefined) return [{}];
  return readOnly(scope, async ({ connection, contextOf }) => {
    const context = contextOf('reader');
    const reader = await readerOf(step, context);
    await connection.adopt('reader');
    const writer = await writerOf(step, contextOf('writer'));
    // One transaction must see all of a dry run's rows.
    if (execution.dryRun) return [{}];
    const note = (text: string): void => void notes.push(text);
    const partitions = await reader.partition!(lanes * PARTITIONS_PER_LANE, {
      cursor: undefined,
      partition: undefined,
      step: context,
      sql: connection.sql('reader'),
      source: (...wanted) => sourceAccess(scope, ...wanted),
      note,
      splitting: { inOrder: writer.effects === 'file' },
    });
    if (partitions.length === 0) return [{ isEmpty: true }];
    if (partitions.length <= MAX_PARTITIONS) return partitions;
    throw new RangeError(
      `Step "${step.name}" was split into ${partitions.length} partitions, and may have ${MAX_PARTITIONS}. Make them larger.`,
    );
  });
}

/** Records the end of the steps that were running, or of those among them that `isMeant`. */
export async function endRunningSteps(
  run: ActiveRun,
  given: Outcome,
  isMeant: (step: string) => boolean = () => true,
): Promise<void> {
  const { store } = run.deps;
  const outcome = await withKeptFailures(store, run.execution, given);
  for (const { step, status } of await stepsOf(store, run.execution)) {
    if (status !== 'running' || !isMeant(step)) continue;
    const ended = await endOfStep(store, run.execution, step, outcome);
    const result = {
      ...toStepResult({ ...ended, step }),
      ...(await childResult(store, run.execution, { step, status: ended.status })),
      status: ended.status,
      ...(ended.error && { error: withoutFrames(ended.error) }),
    };
    await run.tell('afterStep', step, (listener, context) => listener.afterStep?.(result, context));
    await endStep(store, run.execution, step, outcome);
  }
}
