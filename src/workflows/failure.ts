import { ActivityFailure, ApplicationFailure, TimeoutFailure } from '@temporalio/workflow';
import type { Failure } from '../jobs/result.js';

export function failureOf(error: unknown): Failure {
  const cause = error instanceof ActivityFailure ? error.cause : error;
  if (cause instanceof ApplicationFailure) return { type: cause.type ?? 'Error', message: cause.message };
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
