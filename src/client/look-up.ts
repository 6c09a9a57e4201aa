// What the HTTP routes need of the store, beyond the public client.
import { knownJob } from '../jobs/config.js';
import { NotFoundError } from '../jobs/errors.js';
import type { Reject } from '../jobs/listeners.js';
import { type Execution, executionById } from '../store/executions.js';
import { executionsOfInstance } from '../store/history.js';
import {
  fatalReject,
  reasonsIn,
  type RejectIndex,
  rejectIndexOf,
  type RejectReason,
  rejectPageOf,
} from '../store/reasons.js';
import { rejectPage } from '../store/rejects.js';
import { type Stint, timelineOf } from '../store/timeline.js';
import type { Backend } from './backend.js';
import { type CountedExecution, withCounts } from './overview.js';
import { summaryOf } from './status.js';

export type { RejectReason, Stint };
export { REJECT_CURSOR } from '../store/rejects.js';

const MAX_ATTEMPTS = 50;

export interface Reasons {
  reasons: RejectReason[];
  isWhole: boolean;
  /** The record that failed the execution, which was not skipped. */
  fatal: Reject | undefined;
}

/** What can be asked about one execution. */
export interface Inquiry {
  id: string;
  /** The file of an inbox for which it ran. */
  file: Execution['options']['file'];
  rejects(page: {
    reason?: string | undefined;
    after: string | undefined;
    limit: number;
  }): ReturnType<typeof rejectPage>;
  reasons(): Promise<Reasons>;
  timeline(): Promise<Stint[]>;
  /** The executions of its instance, newest first. */
  attempts(): Promise<CountedExecution[]>;
}

/** Undefined unless the execution exists and the configuration knows its job. `id` may be anything that a user typed. */
export async function configuredExecution(backend: Backend, id: string): Promise<Inquiry | undefined> {
  const store = await backend.store();
  const execution = await executionById(store, id).catch((error: Error) =>
    error instanceof NotFoundError ? undefined : Promise.reject(error),
  );
  if (!execution || !knownJob(backend.config, execution.job)) return undefined;
  let made: Promise<RejectIndex> | undefined;
  const index = (): Promise<RejectIndex> => (made ??= rejectIndexOf(store, execution));
  return {
    id: String(execution.id),
    file: execution.options.file,
    rejects: async ({ reason, ...page }) =>
      reason === undefined
        ? rejectPage(store, execution, page)
        : rejectPageOf(store, await index(), { ...page, reason }),
    reasons: async () => ({ ...reasonsIn(await index()), fatal: await fatalReject(store, execution) }),
    timeline: () => timelineOf(store, execution),
    attempts: async () =>
      withCounts(backend, (await executionsOfInstance(store, execution.instanceId, MAX_ATTEMPTS)).map(summaryOf)),
  };
}
