import type { TemporalAccess } from '../client/backend.js';
import { UnreadableError } from '../client/converter.js';
import { idClash, runningRequest } from '../client/liveness.js';
import { concealed } from '../client/workflow-id.js';
import type { Logger } from '../jobs/context.js';

/** Looks under both ids, since the run in the way may have begun before a codec was turned on, or off. */
export async function isTaken(temporal: TemporalAccess, log: Logger, readableId: string): Promise<boolean> {
  for (const workflowId of new Set([readableId, concealed(readableId)])) {
    let running;
    try {
      running = await runningRequest(temporal, workflowId);
    } catch (error) {
      // Only the memo of a running workflow is decoded.
      if (error instanceof UnreadableError) return true;
      throw error;
    }
    const clash = idClash(workflowId, running);
    if (clash) log.warn(clash, { event: 'workflow-id-taken' });
    if (running) return true;
  }
  return false;
}
