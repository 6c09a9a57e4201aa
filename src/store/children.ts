// The executions that a job's steps start. A child's request id follows from its parent's, so the link is there from
// the moment that the child is, whoever dies when.
import { and, eq, inArray, isNotNull, lte } from 'drizzle-orm';
import { sha256 } from '../jobs/identity.js';
import { type Execution, executionByRequest, selectExecutions } from './executions.js';
import { latestOfInstance } from './history.js';
import type { Store } from './store.js';
import type { StepExecution } from './tables.js';

const AT_ONCE = 1000;

/** Part of the stored format. */
export function childRequestId({ requestId }: Pick<Execution, 'requestId'>, step: string): string {
  return sha256('child', requestId, step).slice(0, 32);
}

/** The execution that this very execution's step has started. */
export function childOfStep(store: Store, parent: Execution, step: string): Promise<Execution | undefined> {
  return executionByRequest(store, childRequestId(parent, step));
}

export async function childrenOf(store: Store, parent: Execution): Promise<Execution[]> {
  const steps = parent.plan.filter(({ kind }) => kind === 'job');
  return (await Promise.all(steps.map(({ name }) => childOfStep(store, parent, name)))).flatMap((child) => child ?? []);
}

/** This execution and those that it resumes, newest first. */
export function executionsUpTo(store: Store, { id, instanceId }: Execution): Promise<Execution[]> {
  const { executions } = store.tables;
  return selectExecutions(store, and(eq(executions.instanceId, instanceId), lte(executions.id, id)), 2 ** 31 - 1);
}

/** The last execution that a step has started, in any of `parents`, which are newest first. */
export async function lastChild(store: Store, parents: Execution[], step: string): Promise<Execution | undefined> {
  for (let from = 0; from < parents.length; from += AT_ONCE) {
    const ids = parents.slice(from, from + AT_ONCE).map((parent) => childRequestId(parent, step));
    const [child] = await selectExecutions(store, inArray(store.tables.executions.requestId, ids), 1);
    if (child) return child;
  }
  return undefined;
}

/** The child to show for a step: the one that completed it, whoever started that, and otherwise this execution's. */
export async function shownChild(
  store: Store,
  parent: Execution,
  { step, status }: Pick<StepExecution, 'step' | 'status'>,
): Promise<Execution | undefined> {
  if (parent.plan.find(({ name }) => name === step)?.kind !== 'job') return undefined;
  if (status !== 'completed') return childOfStep(store, parent, step);
  const child = await lastChild(store, await executionsUpTo(store, parent), step);
  return child && latestOfInstance(store, child.instanceId);
}

/** Those of these instances that were started by a job which may yet go on, and would then look for them. */
export async function awaitedChildren(store: Store, instanceIds: string[]): Promise<Set<string>> {
  const { executions } = store.tables;
  const { db, kit } = store.audit;
  const parentId = kit.jsonText(executions.options, 'parent');
  const links = await db
    .select({ child: executions.instanceId, parentId: parentId.mapWith(Number) })
    .from(executions)
    .where(and(inArray(executions.instanceId, instanceIds), isNotNull(parentId)));
  const awaited = new Set<string>();
  for (const { child, parentId } of links) {
    if (await canGoOn(store, parentId)) awaited.add(child);
  }
  return awaited;
}

/** Whether an execution's instance is running or can resume. */
export async function canGoOn(store: Store, executionId: number): Promise<boolean> {
  const [execution] = await selectExecutions(store, eq(store.tables.executions.id, executionId), 1);
  const latest = execution && (await latestOfInstance(store, execution.instanceId));
  return latest !== undefined && latest.status !== 'completed' && !latest.abandonedAt && !latest.dryRun;
}
