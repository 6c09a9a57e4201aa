import type { Backend, TemporalAccess } from '../../client/backend.js';
import { type Check, failed } from './check.js';

const PATIENCE = 5000;
const GRPC_NOT_FOUND = 5;
const ACTIVITY_QUEUE = 2;
/** A poll lasts a minute, and Temporal lists a worker for minutes after its last. */
const POLL_SECONDS = 90;

async function countWorkers({ client, namespace, taskQueue }: TemporalAccess): Promise<number> {
  const { pollers } = await client.workflowService.describeTaskQueue({
    namespace,
    taskQueue: { name: taskQueue },
    taskQueueType: ACTIVITY_QUEUE,
  });
  return pollers.filter(({ lastAccessTime }) => Date.now() / 1000 - Number(lastAccessTime?.seconds) < POLL_SECONDS)
    .length;
}

function workersCheck({ taskQueue, isEmbedded }: TemporalAccess, workers: number): Check {
  const queue = `task queue "${taskQueue}"`;
  if (workers > 0)
    return { name: 'workers', status: 'ok', message: `${workers} polled ${queue} in the last ${POLL_SECONDS}s.` };
  return isEmbedded
    ? {
        name: 'workers',
        status: 'ok',
        message: `None on ${queue}. With the local Temporal, "towpath run" hosts its own.`,
      }
    : { name: 'workers', status: 'warning', message: `None on ${queue}, so jobs will wait. Start "towpath worker".` };
}

export async function checkTemporal(backend: Backend): Promise<{ checks: Check[]; workers: number }> {
  const checks: Check[] = [];
  let name = 'temporal';
  try {
    const temporal = await backend.temporal();
    const { client, namespace, connectionOptions } = temporal;
    return await client.withDeadline(Date.now() + PATIENCE, async () => {
      const { serverVersion } = await client.workflowService.getSystemInfo({});
      checks.push({ name, status: 'ok', message: `Version ${serverVersion} at ${connectionOptions.address}.` });
      name = 'namespace';
      await client.workflowService.describeNamespace({ namespace }).catch((error: Error & { code?: number }) => {
        if (error.code !== GRPC_NOT_FOUND) throw error;
        throw new Error(`Temporal has no namespace "${namespace}". Create it, or correct TEMPORAL_NAMESPACE.`);
      });
      checks.push({ name, status: 'ok', message: `"${namespace}" exists.` });
      name = 'workers';
      const workers = await countWorkers(temporal);
      return { checks: [...checks, workersCheck(temporal, workers)], workers };
    });
  } catch (error) {
    return { checks: [...checks, failed(name, error)], workers: 0 };
  }
}
