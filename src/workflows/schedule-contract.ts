// Temporal's schedules and histories hold these names and shapes, so they may be added to but never changed.

export const SCHEDULED_RUN = 'towpath.scheduledRun';
export const BACKFILL = 'towpath.backfill';
export const WATCH_INBOX = 'towpath.watchInbox';

/** Names only: Temporal freezes a schedule's arguments, and the worker's definition is the one to follow. */
export interface ScheduleName {
  job: string;
  schedule: string;
}

/** What became of one time that was due. */
export type RunOutcome = 'started' | 'completed' | 'unfinished' | 'running' | 'passed-over';

export interface BackfillInput extends ScheduleName {
  /** Those that are left, in milliseconds since 1970. */
  times: number[];
  /** How many of the earlier ones did not complete. */
  unfinished?: number;
}
