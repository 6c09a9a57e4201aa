import { ActivityCancellationType, type ActivityOptions, proxyActivities } from '@temporalio/workflow';
import type { Activities } from './activity-contract.js';
import { ATTEMPTS } from './contract.js';

export interface Call {
  /** The activity's label in the Web UI. */
  summary: string;
  heartbeatTimeout: number;
  extraAttempts?: number;
  /** Lets any worker take it, rather than the one that runs the workflow. */
  spread?: boolean;
  /** Default: the workflow's own. */
  taskQueue?: string;
}

function activityOptions({
  summary,
  heartbeatTimeout,
  extraAttempts = 0,
  spread = false,
  taskQueue,
}: Call): ActivityOptions {
  return {
    summary,
    taskQueue,
    heartbeatTimeout,
    // Heartbeats, not a deadline, tell a dead worker from a long tasklet.
    startToCloseTimeout: '365 days',
    // By default the workflow would move on while the activity still writes.
    cancellationType: ActivityCancellationType.WAIT_CANCELLATION_COMPLETED,
    allowEagerDispatch: !spread,
    retry: {
      initialInterval: '1s',
      backoffCoefficient: 2,
      maximumInterval: '30s',
      maximumAttempts: ATTEMPTS + extraAttempts,
    },
  };
}

export function activities(call: Call): Activities {
  return proxyActivities<Activities>(activityOptions(call));
}
