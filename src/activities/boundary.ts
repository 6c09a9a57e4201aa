// Errors lose their class on the way to the workflow, and may hold anything. So they are judged and made safe here.
import { ApplicationFailure } from '@temporalio/common';
import { NotFoundError } from '../jobs/errors.js';
import { stackOf, toFailure } from '../jobs/failure.js';
import { ownFrames } from '../jobs/frames.js';
import type { Reject } from '../jobs/listeners.js';
import type { Failure } from '../jobs/result.js';
import { outageIn } from './classify.js';

/** A failure whose fate is settled. A user's own `ApplicationFailure` is just an error. */
export class Judged extends Error {
  constructor(
    readonly failure: Failure,
    readonly source?: unknown,
    /** `retry` has Temporal try again, after `delay` milliseconds or else by the activity's policy. */
    readonly fate: { retry?: boolean; delay?: number; record?: Pick<Reject, 'position' | 'line'> } = {},
  ) {
    super(failure.message);
  }
}

export function judge(error: unknown): Judged {
  if (error instanceof Judged) return error;
  // During a deployment, or on a queue that others share, the next worker may know the job.
  if (error instanceof NotFoundError) return new Judged(toFailure(error), error, { retry: true, delay: 1000 });
  const outage = outageIn(error);
  // What wraps it may quote a record.
  if (outage) return new Judged(outage, error, { retry: true });
  return new Judged(toFailure(error), error);
}

export function guarded<Input, Output>(activity: (input: Input) => Promise<Output>): (input: Input) => Promise<Output> {
  return async (input) => {
    try {
      return await activity(input);
    } catch (error) {
      const { failure, source, fate } = judge(error);
      const nextRetryDelay = fate.delay === undefined ? undefined : Math.max(1, Math.round(fate.delay));
      const frames = ownFrames(source);
      const details = frames.length > 0 ? [{ frames }] : [];
      const thrown = ApplicationFailure.create({ ...failure, nonRetryable: !fate.retry, nextRetryDelay, details });
      thrown.stack = `${failure.type}: ${failure.message}\n${stackOf(source) ?? ''}`;
      throw thrown;
    }
  };
}
