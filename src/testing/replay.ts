import { Worker } from '@temporalio/worker';
import { ConfigurationError } from '../jobs/errors.js';
import { WORKFLOW_BUNDLE } from '../workers/worker.js';
import { historyFromJson } from './history-json.js';
import { quietenTemporal } from './runtime.js';

/**
 * Rejects unless this version of towpath can go on with a workflow that has this history: JSON, as text or parsed,
 * from `run.history()` or `temporal workflow show --output json`, or what Temporal's client fetched. It needs no
 * server and runs no step.
 */
export async function replayHistory(history: string | object): Promise<void> {
  const parsed = (typeof history === 'string' ? JSON.parse(history) : history) as { events?: { eventId?: unknown }[] };
  const first = parsed?.events?.[0];
  if (!first) {
    throw new ConfigurationError('That history has no events. Get one with "temporal workflow show --output json".');
  }
  quietenTemporal();
  await Worker.runReplayHistory(
    { workflowBundle: { codePath: WORKFLOW_BUNDLE } },
    typeof first.eventId === 'string' ? historyFromJson(parsed) : parsed,
  );
}
