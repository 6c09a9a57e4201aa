import { hasKind, isDatabaseOutage } from '../../databases/error-kinds.js';
import { type Repeat, retryDelay, type SkipOptions } from '../../jobs/policies.js';
import type { Ledger } from '../../store/ledger.js';
import { classify } from '../classify.js';
import type { StepScope } from '../step-context.js';
import { pause } from '../supervise.js';
import { reportRetry } from './report.js';

/** Repeats single calls within a chunk. `isHalted` says that the chunk is lost whatever the call does. */
export function repeater(
  scope: StepScope,
  ledger: Ledger,
  skip: SkipOptions | undefined,
  isHalted: () => boolean,
): Repeat {
  return async (retry, call) => {
    for (let attempt = 1; ; attempt++) {
      try {
        return await call();
      } catch (error) {
        // A deadlock is over only when the whole chunk has let go of its locks.
        const isChunks = isHalted() || isDatabaseOutage(error) || hasKind(error, 'contention');
        if (!retry || attempt >= retry.maxAttempts || isChunks || scope.signal.aborted) throw error;
        if (classify(error, { skip, retry }).kind !== 'transient') throw error;
        ledger.checkpoint.retries++;
        await reportRetry(scope, 'A call failed', attempt, error);
        await pause(retryDelay(retry, attempt, error), scope.signal);
        scope.signal.throwIfAborted();
      }
    }
  };
}
