// Histories hold this name and these shapes, so they may be added to but never changed.
import type { Json } from '../jobs/json.js';
import type { JobOutline } from '../jobs/plan.js';

export const CHECK_START = 'towpath.checkStart';

export interface Question {
  requestId: string;
  job: string;
  /** As the caller gave them. Absent for a restart, whose parameters were checked before. */
  params?: Json;
}

/** All that a client needs to start the job itself, or why it must not. */
export type Answer = { outline: JobOutline; params?: Json } | { wrong: string; isUnknown: boolean };
