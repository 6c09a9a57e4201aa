import { CancellationScope, isCancellation } from '@temporalio/workflow';
import type { PlannedStep } from '../jobs/plan.js';
import type { Outcome } from '../jobs/result.js';
import { activities } from './activities.js';
import { runStep } from './step.js';
import type { Walk } from './walk.js';

/** Runs steps at once. Returns whether the job can go past them; a step's failure is left in the job's state. */
export async function runSplit(walk: Walk, steps: PlannedStep[]): Promise<boolean> {
  const { requestId, heartbeatTimeout, state } = walk;
  if (!state.endedBranches) {
    const starter = activities({ summary: 'Start the split', heartbeatTimeout });
    await starter.startSplit({ requestId, position: state.position, failure: state.stepFailure });
  }
  const ended = (state.endedBranches ??= []);
  const isLeft = (step: PlannedStep): boolean => walk.wants(step) && !ended.includes(step.name);
  const scopes = new Map(steps.filter(isLeft).map((step) => [step, new CancellationScope()]));

  const stopUnwanted = (): void => {
    for (const [step, scope] of scopes) if (walk.isStopping || !walk.wants(step)) scope.cancel();
  };
  const end = async ({ name }: PlannedStep, outcome: Outcome): Promise<void> => {
    // First, since recording the end needs an activity slot, and the others may hold them all.
    stopUnwanted();
    const ender = activities({ summary: `${name}: end`, heartbeatTimeout });
    await CancellationScope.nonCancellable(() => ender.endBranch({ requestId, step: name, ...outcome })).catch(
      (error: unknown) => {
        walk.fail(error);
        stopUnwanted();
      },
    );
  };
  const branch = async ([step, scope]: [PlannedStep, CancellationScope]): Promise<void> => {
    const weight = step.kind === 'chunk' ? 0 : 1;
    let outcome: Outcome | undefined;
    walk.unpausable += weight;
    try {
      if (await scope.run(() => runStep(walk, step, true))) outcome = { status: 'completed' };
    } catch (error) {
      if (!isCancellation(error) && !scope.consideredCancelled) outcome = { status: 'failed', error: walk.fail(error) };
    }
    walk.unpausable -= weight;
    if (!outcome) return stopUnwanted();
    ended.push(step.name);
    await end(step, outcome);
  };

  await Promise.all([...scopes].map(branch));
  // The others have only paused, and go on in the next run.
  const stopped = [...scopes].filter(([{ name }, scope]) => scope.consideredCancelled && !ended.includes(name));
  await Promise.all(stopped.map(([step]) => end(step, { status: 'stopped' })));
  return !steps.some(isLeft);
}
