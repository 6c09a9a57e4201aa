import { CancellationScope, isCancellation, patched } from '@temporalio/workflow';
import type { PlannedStep } from '../jobs/plan.js';
import { type PartitionProgress, sumProgress } from '../jobs/progress.js';
import { activities } from './activities.js';
import { runChild } from './child.js';
import type { Walk } from './walk.js';

/** Works on a step's unfinished partitions, a lane each. Returns whether all are done; throws the first failure. */
export async function runStep(walk: Walk, step: PlannedStep, isBranch?: true): Promise<boolean> {
  const { requestId, heartbeatTimeout, state } = walk;
  const { name, kind } = step;
  const { partitions, since } = await activities({ summary: `${name}: start`, heartbeatTimeout }).startStep({
    requestId,
    step: name,
    kind,
    position: state.opened.plan.indexOf(step),
    failure: state.stepFailure,
    isBranch,
  });

  const startedAt = Date.now() - since.seconds * 1000;
  const publish = (): void =>
    walk.show(step, sumProgress(name, partitions, { ...since, seconds: (Date.now() - startedAt) / 1000 }));
  publish();
  if (kind === 'job' && patched('nested-job')) return partitions.every(({ done }) => done) || runChild(walk, name);

  const advance = ({ partition, itemsRead }: PartitionProgress): Promise<PartitionProgress> => {
    if (kind === 'tasklet') {
      return activities({ summary: name, heartbeatTimeout, extraAttempts: step.attempts }).runTasklet({
        requestId,
        step: name,
      });
    }
    const spread = partitions.length > 1;
    const summary = spread ? `${name}: partition ${partition} of ${partitions.length}` : name;
    const stopAt = state.allowance === undefined ? undefined : itemsRead + state.allowance;
    return activities({ summary, heartbeatTimeout, spread }).runSlice({ requestId, step: name, partition, stopAt });
  };

  const scope = new CancellationScope();
  const errors: unknown[] = [];
  const waiting = partitions.keys();
  const lane = async (): Promise<void> => {
    for (const index of waiting) {
      for (let before = partitions[index]!; !before.done; before = partitions[index]!) {
        if (scope.consideredCancelled || walk.shouldPause()) return;
        const after = (partitions[index] = await advance(before));
        if (state.allowance !== undefined) state.allowance -= after.itemsRead - before.itemsRead;
        walk.slices++;
        publish();
      }
    }
  };
  const guardedLane = (): Promise<void> =>
    lane().catch((error: unknown) => {
      if (!isCancellation(error)) errors.push(error);
      scope.cancel();
    });

  const lanes = walk.hasOneLane ? 1 : step.lanes;
  await scope.run(() => Promise.all(Array.from({ length: lanes }, guardedLane)));
  if (errors.length > 0) throw errors[0];
  return partitions.every(({ done }) => done);
}
