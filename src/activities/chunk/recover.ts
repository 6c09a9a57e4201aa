import { toFailure } from '../../jobs/failure.js';
import { retryDelay } from '../../jobs/policies.js';
import { formatCount } from '../../jobs/progress.js';
import type { Failure } from '../../jobs/result.js';
import type { Ledger } from '../../store/ledger.js';
import { Judged } from '../boundary.js';
import type { StepScope } from '../step-context.js';
import { NeedsIsolation, RecordFailure } from './chunk.js';
import type { FailedAttempts } from './failed-attempts.js';
import { reportRetry } from './report.js';

/** Another partition has failed the step. */
export class Halted extends Error {
  constructor(readonly failure: Failure) {
    super(failure.message);
  }
}

interface Recovering {
  scope: StepScope;
  ledger: Ledger;
  attempts: FailedAttempts;
  maxSkips: number;
}

/**
 * Decides what follows an attempt that was rolled back. Returns the milliseconds to wait before the next, or throws: a
 * `Judged` if the step has failed, and an outage as it is.
 */
export async function recover({ scope, ledger, attempts, maxSkips }: Recovering, thrown: unknown): Promise<number> {
  if (thrown instanceof Halted) throw new Judged(thrown.failure);
  ledger.checkpoint.rollbacks++;
  if (thrown instanceof NeedsIsolation) {
    attempts.needIsolation = true;
    return 0;
  }
  const record = thrown instanceof RecordFailure ? thrown : undefined;
  const error = record ? record.cause : thrown;
  const verdict = attempts.judge(error, record?.reject.ordinal);
  if (verdict.kind === 'infrastructure') throw error;
  const attempt =
    verdict.kind === 'transient' && !record?.isOverBudget ? attempts.count(verdict, record?.reject.ordinal) : 0;
  if (verdict.kind !== 'transient' || attempt === 0 || attempt >= verdict.policy.maxAttempts) {
    const failure = failureOf(thrown, scope.place.step, { maxSkips, attempts: attempt });
    throw new Judged(await ledger.fail(failure, record?.reject), error, { record: record?.reject });
  }
  ledger.checkpoint.retries++;
  await ledger.saveAttempts();
  await reportRetry(scope, 'The chunk was rolled back', attempt, error);
  return retryDelay(verdict.policy, attempt, error);
}

/** Why a step fails, with the way forward. `attempts` is 0 for an error that was not retried. */
function failureOf(
  thrown: unknown,
  step: string,
  { maxSkips, attempts }: { maxSkips: number; attempts: number },
): Failure {
  const record = thrown instanceof RecordFailure ? thrown : undefined;
  const { type, message } = record?.reject.error ?? toFailure(thrown);
  if (record?.isOverBudget) {
    const allowed = `${formatCount(maxSkips)} bad record${maxSkips === 1 ? '' : 's'}`;
    const what = record.reject.line === undefined ? 'record' : 'line';
    const group = record.records > 1 ? `, and this group counts as ${formatCount(record.records)}` : '';
    return {
      type,
      message: `${message}\nStep "${step}" allows ${allowed}${group}. Fix the ${what} and run again to resume, or pass --max-skips.`,
    };
  }
  if (attempts > 1)
    return { type, message: `${message}\nStep "${step}" gave up after ${attempts} attempts. Run again to resume.` };
  return { type, message };
}
