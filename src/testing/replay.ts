import { Worker } from '@temporalio/worker';
import { WORKFLOW_BUNDLE } from '../workers/worker.js';
import { quietenTemporal } from './runtime.js';

/**
 * Rejects unless this version of towpath can go on with a workflow that has this history: JSON, as text or parsed,
 * from `run.history()`, the Web UI or `temporal workflow show --output json`. It needs no server and runs no step.
 */
export async function replayHistory(history: string | object): Promise<void> {
  quietenTemporal();
  const parsed: unknown = typeof history === 'string' ? JSON.parse(history) : history;
  await Worker.runReplayHistory({ workflowBundle: { codePath: WORKFLOW_BUNDLE } }, parsed);
}
