import type { Opened } from './activity-contract.js';
import type { Failure } from '../jobs/result.js';
import type { RunRequest } from '../jobs/run-options.js';

/** Answers with the current step's `Progress`, or null between steps. */
export const PROGRESS_QUERY = 'progress';

export const DEFAULT_HEARTBEAT_TIMEOUT = 20_000;

/** Of an activity. With the intervals in activities.ts, about 15 minutes of failures without progress. */
export const ATTEMPTS = 35;

/** Where a job stands. It is all that crosses a continue-as-new: the rest is in the checkpoints. */
export interface JobState {
  opened: Opened;
  position: number;
  /** The job's cause: its first failure. */
  failure?: Failure;
  /** The latest failure, which is another when a clean-up step has failed too. */
  stepFailure?: Failure;
  /** How many more records `--limit` allows. */
  allowance?: number;
  /** Within a split, which begins at `position`: its steps that have completed or failed. */
  endedBranches?: string[];
}

/** The job workflow's one argument. */
export interface JobInput {
  request: RunRequest;
  /** Set by whoever starts the job, if they have one of their own. Otherwise the worker's is used. */
  heartbeatTimeout?: number;
  state?: JobState;
}

/** Runs of one identity share a workflow id. The memo tells whose run is there now. */
export function memoOf({ requestId }: Pick<RunRequest, 'requestId'>): { requestId: string } {
  return { requestId };
}
