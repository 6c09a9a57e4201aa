import type { Config } from '../jobs/config.js';
import type { Logger } from '../jobs/context.js';
import type { Store } from '../store/store.js';
import type { ScheduleName } from '../workflows/schedule-contract.js';

/** What a worker gives its activities. Times are in milliseconds. */
export interface Dependencies {
  config: Config;
  store: Store;
  log: Logger;
  heartbeatTimeout: number;
  sliceDuration: number;
  progressInterval: number;
  /** Whether Temporal is running this request's workflow now. */
  isRunning(workflowId: string, requestId: string): Promise<boolean>;
  /** Whether Temporal is running any workflow under this id. */
  isTaken(workflowId: string): Promise<boolean>;
  /** The id that a client with this configuration would start it under. */
  workflowIdFor(readableId: string): string;
  /** Tells this Temporal service from any other that the store has seen. */
  temporalLabel: string;
  /** Makes a `runEvery` schedule due one interval after `endedAt`. */
  reschedule(name: ScheduleName, endedAt: number): Promise<void>;
}
