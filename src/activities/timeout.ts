// Each activity of a step keeps the step's time itself. A timer in the workflow could only ask it to stop, and would
// then need a free slot to fence it off.
import { formatSeconds } from '../jobs/progress.js';
import type { StepTimeout } from '../jobs/run-options.js';
import { HEAD } from '../store/checkpoints.js';
import { closeCheckpoints, markOf } from '../store/fence.js';
import { ageOfStep, recordStep } from '../store/step-executions.js';
import type { ActiveRun } from './active-run.js';
import { Judged } from './boundary.js';
import { expireWith, pause, withHeartbeats } from './supervise.js';

const LONGEST_TIMER = 2 ** 31 - 1;

class StepTimeoutError extends Error {
  override name = 'StepTimeout';

  constructor({ step, timeout }: StepTimeout) {
    const duration = timeout < 60_000 ? `${timeout / 1000}s` : formatSeconds(timeout / 1000);
    super(`Step "${step}" did not end within its timeout of ${duration}. Run the job again to resume.`);
  }
}

/** A step's own timeout, and those of the steps within which its job runs. */
export function timeoutsOf({ job, execution }: ActiveRun, step: string): StepTimeout[] {
  const { timeout, always } = job.steps.find(({ name }) => name === step) ?? {};
  const here = { executionId: execution.id, step };
  // A clean-up must have its chance after the time has run out.
  const outer = (execution.options.timeouts ?? []).map((each) => (always ? { ...each, ...here } : each));
  return timeout === undefined ? outer : [{ ...here, timeout }, ...outer];
}

/** The timeout that comes first, and in how many milliseconds. The database's clock decides, so workers agree. */
async function nextTimeout(run: ActiveRun, timeouts: StepTimeout[]): Promise<[StepTimeout, number]> {
  const left: number[] = [];
  for (const { executionId, step, timeout } of timeouts)
    left.push(timeout - (await ageOfStep(run.deps.store, executionId, step)));
  const least = Math.min(...left);
  return [timeouts[left.indexOf(least)]!, least];
}

/** Runs an activity of a step. When the step's time is up it fails, whether or not the activity's code ever returns. */
export async function timed<T>(run: ActiveRun, step: string, activity: () => Promise<T>): Promise<T> {
  const timeouts = timeoutsOf(run, step);
  if (timeouts.length === 0) return activity();
  const [timeout, left] = await nextTimeout(run, timeouts);
  const expiry = new AbortController();
  const ended = new AbortController();
  const expire = async (): Promise<void> => {
    for (let rest = left; rest > 0 && !ended.signal.aborted; rest -= LONGEST_TIMER)
      await pause(Math.min(rest, LONGEST_TIMER), ended.signal);
    if (!ended.signal.aborted) expiry.abort(new StepTimeoutError(timeout));
  };
  expireWith(expiry.signal);
  void expire();

  try {
    expiry.signal.throwIfAborted();
    return await activity();
  } catch (error) {
    // Another lane may have met the timeout a moment sooner, and fenced this one off.
    const rest = expiry.signal.aborted ? 0 : (await nextTimeout(run, timeouts))[1];
    if (rest > 0) throw retriedWithin(rest, error);
    await withHeartbeats(() => fenceOff(run, step));
    throw new StepTimeoutError(timeout);
  } finally {
    ended.abort();
  }
}

/** A retry that is due only after the timeout would put the failure off. */
function retriedWithin(milliseconds: number, error: unknown): unknown {
  if (!(error instanceof Judged) || (error.fate.delay ?? 0) <= milliseconds) return error;
  return new Judged(error.failure, error.source, { ...error.fate, delay: milliseconds });
}

/** Ends the step's statements on every worker, and lets none of them commit. */
async function fenceOff({ deps: { store }, execution }: ActiveRun, step: string): Promise<void> {
  await closeCheckpoints(store, execution, step);
  // One that hangs as it starts has no checkpoints yet, and may not be on record.
  await store.business.evict([markOf({ ...execution, executionId: execution.id, step, partition: HEAD })]);
  const position = execution.plan.findIndex(({ name }) => name === step);
  await recordStep(store, execution, { step, position, status: 'running', ran: true }, undefined);
}
