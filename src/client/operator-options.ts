import type { Duration } from '../jobs/duration.js';
import type { StartOptions } from '../jobs/run-options.js';
import type { ExecutionSummary } from './views.js';

/** The options of `runs`. */
export interface RunsOptions {
  job?: string;
  status?: ExecutionSummary['status'];
  /** Started at or after this time. Text is ISO 8601, in UTC unless it has an offset. */
  from?: Date | string;
  /** Started before this time, which is given as `from` is. */
  until?: Date | string;
  /** One of its parameters has this value, or is the path of a file with this name. */
  value?: string;
  /** How many to a page, up to 1,000. Default: 20. */
  limit?: number;
  /** The `next` of the page before. */
  before?: string;
}

/** The options of `stop`. */
export interface StopOptions {
  /** Needs no worker: terminates the workflow and rolls back the open chunk. No listener hears of it. */
  force?: boolean;
  /** `false` returns as soon as the job has been asked. Default: `true`. */
  wait?: boolean;
}

/** The options of `restart`. Those of earlier executions do not carry over. */
export type RestartOptions = Pick<StartOptions, 'maxSkips' | 'chunkSize' | 'limit'>;

/** The options of `purge`. */
export interface PurgeOptions {
  /** How long ago an instance's last execution must have ended. */
  olderThan: Duration;
  /** Default: every job. */
  job?: string;
}
