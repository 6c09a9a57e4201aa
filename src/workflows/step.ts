import { CancellationScope, isCancellation, setCurrentDetails } from '@temporalio/workflow';
import type { PlannedStep } from '../jobs/plan.js';
import { describeProgress, type PartitionProgress, sumProgress } from '../jobs/progress.js';
import type { Progress } from '../jobs/result.js';
import { activities } from './activities.js';
import type { JobState } from './contract.js';

/** What the job's steps share. */
export interface Walk {
  requestId: string;
  heartbeatTimeout: number;
  dryRun: boolean;
  state: JobState;
  slices: number;
  progress: Progress | null;
  /** Whether to start no more slices in this run of the workflow. */
  shouldPause(): boolean;
}

/** Names may hold underscores, which the Web UI would read as Markdown in details. It shows summaries as they are. */
export function literal(name: string): string {
  return name.replaceAll('_', '\\_');
}

/** Works on a step's unfinished partitions, a lane each. Returns whether all are done; throws the first failure. */
export async function runStep(walk: Walk, step: PlannedStep): Promise<boolean> {
  const { requestId, heartbeatTimeout, state } = walk;
  const { name, kind } = step;
  const { partitions, since } = await activities({ summary: `${name}: start`, heartbeatTimeout }).startStep({
    requestId,
    step: name,
    kind,
    position: state.position,
    failure: state.stepFailure,
  });

  const startedAt = Date.now() - since.seconds * 1000;
  const publish = (): void => {
    walk.progress = sumProgress(name, partitions, { ...since, seconds: (Date.now() - startedAt) / 1000 });
    const place = `Step ${state.position + 1} of ${state.opened.plan.length}, **${literal(name)}**`;
    setCurrentDetails(kind === 'chunk' ? `${place}: ${describeProgress(walk.progress)}` : place);
  };
  publish();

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

  // A limit is exact only on one lane, and a dry run's lanes would wait for each other's locks.
  const lanes = state.allowance !== undefined || walk.dryRun ? 1 : step.lanes;
  await scope.run(() => Promise.all(Array.from({ length: lanes }, guardedLane)));
  if (errors.length > 0) throw errors[0];
  return partitions.every(({ done }) => done);
}
