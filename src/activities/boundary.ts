// Errors lose their class on the way to the workflow, and may hold anything. So they are judged and made safe here.
import { Context } from '@temporalio/activity';
import { ApplicationFailure } from '@temporalio/common';
import { NotFoundError, postgresErrorOf } from '../jobs/errors.js';
import { stackOf, toFailure } from '../jobs/failure.js';
import { ownFrames } from '../jobs/frames.js';
import type { Reject } from '../jobs/listeners.js';
import type { Failure } from '../jobs/result.js';
import { keepFailure } from '../store/kept-failures.js';
import { isInfrastructure, outageIn } from './classify.js';
import { fixedMessage } from './fixed-message.js';
import type { Run } from './active-run.js';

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

function judge(error: unknown): Judged {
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

/** Runs a step's activity, and keeps the message of its failure in Postgres instead of the history. */
export async function withholding<T>(run: Run, step: string, activity: Promise<T>): Promise<T> {
  try {
    return await activity;
  } catch (error) {
    const judged = judge(error);
    const { source, fate } = judged;
    const { attempt, retryPolicy } = Context.current().info;
    if (fate.retry && attempt !== retryPolicy?.maximumAttempts) throw judged;
    const failure = fate.retry ? gaveUp(step, toFailure(source)) : judged.failure;
    const { line, position = '' } = fate.record ?? {};
    const state = postgresErrorOf(source)?.code;
    const hint = `${line === undefined ? '' : ` at line ${line}`}${state ? ` with SQLSTATE ${state}` : ''}`;
    const pointer = await keepFailure(run.deps.store, run.execution, step, failure, hint).catch((keeping: unknown) => {
      if (isInfrastructure(keeping)) throw fate.retry ? judged : keeping;
      run.log.error('The step failed, and its error could not be stored', { step, error: failure });
      const message = `Step "${step}" failed${hint}, and the worker's log says why. Storing that failed too: `;
      return {
        type: failure.type,
        message: message + (postgresErrorOf(keeping)?.message ?? toFailure(keeping).message),
      };
    });
    if (!pointer) throw new Judged(failure, source);
    const definition = run.deps.config.jobs?.find(({ name }) => name === run.execution.job)?.definition;
    const fixed = fixedMessage(
      definition?.steps.find(({ name }) => name === step),
      source,
    );
    // A table's positions are its keys.
    const gist = [/^record \d+$/.test(position) && position, fixed].filter(Boolean).join(': ');
    throw new Judged(fixed ? { ...pointer, message: `${pointer.message} In short: ${gist}` } : pointer, source);
  }
}

function gaveUp(step: string, { type, message }: Failure): Failure {
  return { type, message: `${message}\nStep "${step}" gave up waiting for this to pass. Run the job again to resume.` };
}
