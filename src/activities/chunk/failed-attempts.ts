import type { ChunkStepDefinition } from '../../jobs/step.js';
import { classify, type Verdict } from '../classify.js';

/** Stands for the chunk as a whole, where an error belongs to no one record. */
const WHOLE = -1;

/** What the failed attempts at one chunk have taught. */
export class FailedAttempts {
  /** Whether each record must be processed and written by itself, under a savepoint. */
  needIsolation = false;
  private readonly failures = new Map<number, number>();

  constructor(private readonly step: ChunkStepDefinition) {}

  /** An error that both policies list is transient until that record's last attempt, and then a bad record. */
  judge(error: unknown, ordinal = WHOLE): Verdict {
    const verdict = classify(error, this.step);
    if (verdict.kind !== 'transient' || !verdict.orSkip) return verdict;
    return (this.failures.get(ordinal) ?? 0) + 1 >= verdict.policy.maxAttempts ? { kind: 'bad-record' } : verdict;
  }

  /** Counts a failed attempt, and returns its number. */
  count(verdict: Verdict & { kind: 'transient' }, ordinal = WHOLE): number {
    const key = verdict.orSkip ? ordinal : WHOLE;
    const failures = (this.failures.get(key) ?? 0) + 1;
    this.failures.set(key, failures);
    return failures;
  }
}
