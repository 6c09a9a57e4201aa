import { Client, Connection } from '@temporalio/client';
import { onTestFinished } from 'vitest';
import { temporalAddress } from './temporal.js';

/** Temporal's own client, closed when the test ends. */
export async function temporalClient() {
  const connection = await Connection.connect({ address: temporalAddress() });
  onTestFinished(() => connection.close());
  return new Client({ connection });
}

/** The history of each run of a workflow, the first first. */
export async function historiesOf(client: Client, workflowId: string) {
  const histories = [];
  for (let runId; histories.length === 0 || runId;) {
    const history = await client.workflow.getHandle(workflowId, runId).fetchHistory();
    histories.unshift(history);
    runId = history.events[0].workflowExecutionStartedEventAttributes.continuedExecutionRunId;
  }
  return histories;
}
