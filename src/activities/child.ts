// A step that runs a job. What has become of that job is always read from the store, never from the workflow.
import { RefusalError } from '../jobs/errors.js';
import { childOf, type JobDefinition } from '../jobs/job.js';
import { fromJson, toJson } from '../jobs/json.js';
import { type Params, parseParams } from '../jobs/params.js';
import type { ExecutionOptions } from '../jobs/run-options.js';
import { identify } from '../jobs/identity.js';
import { admit, requestFor, runningRefusal } from '../store/admission.js';
import { begunSteps, stepResults, stepState } from '../store/checkpoints.js';
import { canGoOn, childOfStep, childrenOf, childRequestId, executionsUpTo, lastChild } from '../store/children.js';
import { closeExecution, LOST } from '../store/close-execution.js';
import { type Execution, executionById, latestExecution } from '../store/executions.js';
import { ClosedError } from '../store/fence.js';
import { latestOfInstance } from '../store/history.js';
import { type Advance, Ledger } from '../store/ledger.js';
import { stepsOf } from '../store/step-executions.js';
import type { Store } from '../store/store.js';
import type { Checkpoint } from '../store/tables.js';
import type { ChildInput, ChildMove } from '../workflows/activity-contract.js';
import type { ActiveRun } from './active-run.js';
import { Judged } from './boundary.js';
import type { Dependencies } from './dependencies.js';
import { readOnly } from './read-only.js';
import { supervise } from './supervise.js';
import { timeoutsOf } from './timeout.js';

/** Where a step's job stands. */
interface Standing {
  head: Checkpoint;
  /** The parent's execution and those that it resumes. */
  parents: Execution[];
  /** The latest execution of the instance that the step has started, unless that was given up. */
  own: Execution | undefined;
  /** The instance that the step started before it began anew, by `always` or `allowStartIfComplete`. */
  formerInstance: string | undefined;
}

export function advanceChild(run: ActiveRun, input: ChildInput): Promise<ChildMove> {
  return supervise(async ({ stopping }) => {
    const { store } = run.deps;
    const { step, ended } = input;
    const standing = await standingOf(run, step);
    const { own } = standing;
    if (own?.status === 'running') return waitFor(run, step, `execution ${own.id}`);

    const started = await childOfStep(store, run.execution, step);
    const itemsRead = started && input.limit !== undefined ? await recordsRead(store, started) : 0;
    if (own?.status === 'completed') {
      const result = { executionId: String(own.id), results: await stepResults(store, own) };
      await commit(run, step, { state: 'done', result: { value: toJson(result, `The result of step "${step}"`) } });
      return { next: 'complete', itemsRead };
    }
    if (started?.status === 'stopped') return { next: 'stop', itemsRead };
    if (started) {
      const { type, message } = started.error ?? LOST.error!;
      throw new Judged({ type, message: `Job "${started.job}" failed, as execution ${started.id}:\n${message}` });
    }
    if (ended) throw new Judged(ended.failure ?? LOST.error!);
    return prepare(run, input, standing, stopping);
  });
}

async function standingOf({ deps, execution }: ActiveRun, step: string): Promise<Standing> {
  const { store } = deps;
  const head = (await stepState(store, execution.instanceId, step))?.head;
  if (head?.executionId !== execution.id) throw new ClosedError(execution.id);
  const parents = await executionsUpTo(store, execution);
  const last = await lastChild(store, parents, step);
  const isFormer = last !== undefined && last.options.parent! < head.round;
  const latest = last && (await settled(deps, await latestOfInstance(store, last.instanceId)));
  const own = isFormer || latest?.abandonedAt ? undefined : latest;
  return { head, parents, own, formerInstance: isFormer ? last.instanceId : undefined };
}

/** The execution as it truly stands: a terminated workflow has not closed it. */
export async function settled(deps: Dependencies, execution: Execution | undefined): Promise<Execution | undefined> {
  if (execution?.status !== 'running' || (await deps.isRunning(execution.workflowId, execution.requestId)))
    return execution;
  await closeExecution(deps.store, execution, LOST);
  return executionById(deps.store, execution.id);
}

function waitFor({ log }: ActiveRun, step: string, what: string): ChildMove {
  log.info(`Step "${step}" waits for ${what} to end`, { event: 'holdup', step });
  return { next: 'wait' };
}

async function prepare(run: ActiveRun, input: ChildInput, standing: Standing, signal: AbortSignal): Promise<ChildMove> {
  const { deps, execution } = run;
  const { step, limit } = input;
  const job = childOf(run.step(step, 'job'));
  const params = await paramsFor(run, job, standing, signal);
  const found = await latestExecution(deps.store, job.name, identify(job, params).key);
  const latest = execution.dryRun ? found : await settled(deps, found);
  if (latest?.status === 'running' && !execution.dryRun) throw runningRefusal(job.name, latest.id);

  const { maxSkips, chunkSize, keepSkipBudget, dryRun, rehearses } = execution.options;
  const options: ExecutionOptions = {
    ...{ maxSkips, chunkSize, keepSkipBudget, limit, parent: execution.id, timeouts: timeoutsOf(run, step) },
    ...(dryRun ? { dryRun, fromStart: !rehearses } : await admission(deps.store, standing, latest)),
  };
  const { request, workflowId } = requestFor(job, params, options, deps.temporalLabel);
  await admit(deps.store, job, request, latest);
  // A workflow outlasts its execution by its listeners.
  if (await deps.isTaken(workflowId)) return waitFor(run, step, `an earlier run of job "${job.name}"`);
  // The step has now begun: `when` is not asked again, and a changed plan must keep it.
  await commit(run, step, { state: 'drained' });
  const requestId = childRequestId(execution, step);
  return { next: 'start', request: { ...request, requestId }, workflowId: deps.workflowIdFor(workflowId) };
}

/** Asked for anew in each execution, but an instance that has committed work is never left for another. */
async function paramsFor(
  run: ActiveRun,
  job: JobDefinition,
  { head, own }: Standing,
  signal: AbortSignal,
): Promise<Params> {
  const { params } = run.step(head.step, 'job');
  const scope = { run, base: await run.context(head.step), place: head, signal, settings: new Map<string, string>() };
  const given: unknown =
    typeof params === 'function'
      ? await readOnly(scope, ({ contextOf }): unknown => params(contextOf('processor')))
      : params;
  const parsed = await parseParams(job.name, job.params, given);
  if (!own || identify(job, parsed).key === own.identity || !(await hasBegun(run.deps.store, own))) return parsed;
  scope.base.log.warn(
    `Job "${job.name}" goes on with the parameters that it began with. "towpath abandon ${own.id}" lets it take the new ones.`,
  );
  return fromJson(own.params) as Params;
}

async function hasBegun(store: Store, { instanceId }: Execution): Promise<boolean> {
  return (await begunSteps(store, instanceId)).size > 0;
}

/** How the child is to treat `latest`, the last execution with its parameters. */
async function admission(
  store: Store,
  { parents, own, formerInstance }: Standing,
  latest: Execution | undefined,
): Promise<ExecutionOptions> {
  if (own && own.instanceId === latest?.instanceId) return { resumeOnly: own.instanceId };
  const isFormer = latest !== undefined && latest.instanceId === formerInstance;
  // What was asked of the parent holds for its whole instance. A schedule's `again` is no person's wish to load twice.
  const again = isFormer || parents.some(({ options }) => options.again && !options.keepSkipBudget);
  const fromStart = parents.some(({ options }) => options.fromStart);
  if (!latest || latest.status === 'completed' || latest.abandonedAt) return { again, ...(fromStart && { fromStart }) };

  // To go on from another run's work would leave out what this one's earlier steps have prepared.
  const starter = (await executionsUpTo(store, latest)).find(({ options }) => options.parent)?.options.parent;
  const isOrphan = starter !== undefined && !(await canGoOn(store, starter));
  if (fromStart || isFormer || isOrphan || !(await hasBegun(store, latest))) return { again, fromStart: true };
  const id = String(latest.id);
  throw new RefusalError(
    `Job "${latest.job}" is partly done with these parameters, as execution ${id}, which this run did not start. ` +
      `Finish that with "towpath restart ${starter ?? id}", or give it up with "towpath abandon ${id}". Then resume this job.`,
    'state',
    id,
  );
}

async function commit({ deps: { store }, execution }: ActiveRun, step: string, advance: Advance): Promise<void> {
  const place = { instanceId: execution.instanceId, executionId: execution.id, step, partition: 1 };
  const ledger = new Ledger(store, await Ledger.claim(store, place));
  try {
    await ledger.begin();
    await ledger.commit(advance);
  } finally {
    await ledger.close();
  }
}

/** By this execution itself and its own children. */
async function recordsRead(store: Store, execution: Execution): Promise<number> {
  let sum = 0;
  for (const { itemsRead, readBefore } of await stepsOf(store, execution)) sum += itemsRead - readBefore;
  for (const child of await childrenOf(store, execution)) sum += await recordsRead(store, child);
  return sum;
}
