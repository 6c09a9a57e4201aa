import { CancellationScope, sleep } from '@temporalio/workflow';
import { activities } from './activities.js';
import type { ChildInput, ChildMove } from './activity-contract.js';
import { failureOf } from './failure.js';
import { runAttached } from './launch.js';
import type { Walk } from './walk.js';

const LONGEST_WAIT = 10_000;

/** Sees a step's job through, and holds no activity slot while that runs. Returns whether it has completed. */
export async function runChild(walk: Walk, step: string): Promise<boolean> {
  const { requestId, heartbeatTimeout, state } = walk;
  const scope = CancellationScope.current();
  const advance = (summary: string, ended?: ChildInput['ended']): Promise<ChildMove> =>
    activities({ summary, heartbeatTimeout }).advanceChild({ requestId, step, limit: state.allowance, ended });

  for (let wait = 250; !walk.shouldPause(); wait = Math.min(wait * 2, LONGEST_WAIT)) {
    let move = await advance(`${step}: prepare the job`);
    const end = move.next === 'start' && (await runAttached(move, { heartbeatTimeout }));
    if (end) {
      const ended = 'error' in end ? { failure: failureOf(end.error) } : {};
      move = await CancellationScope.nonCancellable(() => advance(`${step}: end`, ended));
    }
    if (move.next === 'complete' || move.next === 'stop') {
      if (state.allowance !== undefined) state.allowance -= move.itemsRead;
      if (move.next === 'stop' && !scope.consideredCancelled) walk.hasStoppedChild = true;
      return move.next === 'complete';
    }
    await sleep(wait);
  }
  return false;
}
