import { ActivityFailure, ApplicationFailure, ChildWorkflowFailure, TimeoutFailure } from '@temporalio/workflow';
import type { PlacedFailure } from '../jobs/result.js';

export function failureOf(error: unknown): PlacedFailure {
  const cause = error instanceof ActivityFailure || error instanceof ChildWorkflowFailure ? error.cause : error;
  if (cause instanceof ApplicationFailure) {
    const { frames } = (cause.details?.[0] ?? {}) as Partial<PlacedFailure>;
    return { type: cause.type ?? 'Error', message: cause.message, ...(frames && { frames }) };
  }
  if (cause instanceof TimeoutFailure) {
    return {
      type: 'WorkerLost',
      message:
        'Every worker that took this work went silent. Look for one that runs out of memory, or for code that blocks ' +
        'the event loop for longer than the heartbeat timeout. Run the job again to resume.',
    };
  }
  return { type: 'Error', message: cause instanceof Error ? cause.message : String(cause) };
}
