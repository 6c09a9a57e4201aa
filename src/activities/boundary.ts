import { ApplicationFailure } from '@temporalio/common';
import { NotFoundError } from '../jobs/errors.js';
import { stackOf, toFailure } from '../jobs/failure.js';
import type { Failure } from '../jobs/result.js';
import { isInfrastructure } from './classify.js';

/** A failure that Temporal is not to retry. */
export function finalFailure(failure: Failure, source?: unknown): ApplicationFailure {
  return withStack(ApplicationFailure.create({ ...failure, nonRetryable: true }), source);
}

/** A failure that Temporal is to retry, after `delay` milliseconds or else by the activity's policy. */
export function passingFailure(error: unknown, delay?: number): ApplicationFailure {
  const nextRetryDelay = delay === undefined ? undefined : Math.max(1, Math.round(delay));
  return withStack(ApplicationFailure.create({ ...toFailure(error), nextRetryDelay }), error);
}

function withStack(failure: ApplicationFailure, source: unknown): ApplicationFailure {
  failure.stack = `${failure.type}: ${failure.message}\n${stackOf(source) ?? ''}`;
  return failure;
}

/** Errors lose their class on the way to the workflow, and may hold anything. So they are judged and made safe here. */
export function guarded<Input, Output>(activity: (input: Input) => Promise<Output>): (input: Input) => Promise<Output> {
  return async (input) => {
    try {
      return await activity(input);
    } catch (error) {
      if (error instanceof Judged) throw error.failure;
      // During a deployment, or on a queue that others share, the next worker may know the job.
      if (error instanceof NotFoundError) throw passingFailure(error, 1000);
      throw isInfrastructure(error) ? passingFailure(error) : finalFailure(toFailure(error), error);
    }
  };
}

/** Carries a failure that is ready for Temporal past `guarded`. A user's own `ApplicationFailure` is just an error. */
export class Judged extends Error {
  constructor(readonly failure: ApplicationFailure) {
    super(failure.message);
  }
}
