import type { Config } from '../jobs/config.js';
import type { Logger } from '../jobs/context.js';
import type { Store } from '../store/store.js';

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
}
