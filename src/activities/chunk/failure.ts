import { toFailure } from '../../jobs/failure.js';
import { formatCount } from '../../jobs/progress.js';
import type { Failure } from '../../jobs/result.js';
import { RecordFailure } from './chunk.js';

/** Why a step fails, with the way forward. `attempts` is 0 for an error that was not retried. */
export function failureOf(
  thrown: unknown,
  step: string,
  { maxSkips, attempts }: { maxSkips: number; attempts: number },
): Failure {
  const record = thrown instanceof RecordFailure ? thrown : undefined;
  const { type, message } = record?.reject.error ?? toFailure(thrown);
  if (record?.isOverBudget) {
    const allowed = `${formatCount(maxSkips)} bad record${maxSkips === 1 ? '' : 's'}`;
    const what = record.reject.line === undefined ? 'record' : 'line';
    return {
      type,
      message: `${message}\nStep "${step}" allows ${allowed}. Fix the ${what} and run again to resume, or pass --max-skips.`,
    };
  }
  if (attempts > 1)
    return { type, message: `${message}\nStep "${step}" gave up after ${attempts} attempts. Run again to resume.` };
  return { type, message };
}
