import type { Backend, TemporalAccess } from '../../client/backend.js';
import { hostAndPort } from '../../client/servers/tls-handshake.js';
import { type Check, failed } from './check.js';
import { encryptionVerdict } from './encryption.js';
import { checkNeighbours } from './neighbours.js';

const PATIENCE = 5000;
const GRPC_NOT_FOUND = 5;
const WORKFLOW_QUEUE = 1;
const ACTIVITY_QUEUE = 2;
/** A poll lasts a minute, and Temporal lists a worker for minutes after its last. */
const POLL_SECONDS = 90;

/** The identities of the workers that poll for one kind of task. */
async function pollersOf({ client, namespace, taskQueue }: TemporalAccess, taskQueueType: 1 | 2): Promise<string[]> {
  const request = { namespace, taskQueue: { name: taskQueue }, taskQueueType };
  return (await client.workflowService.describeTaskQueue(request)).pollers
    .filter(({ lastAccessTime }) => Date.now() / 1000 - Number(lastAccessTime?.seconds) < POLL_SECONDS)
    .map(({ identity }) => identity ?? '');
}

/** A worker connects through native code, which trusts other CAs than Node does. */
async function tlsCheck(temporal: TemporalAccess): Promise<Check> {
  const name = 'temporal-tls';
  const { address = '', tls } = temporal.connectionOptions;
  if (tls) {
    const { connectWorker } = await import('../worker.js');
    try {
      await (await connectWorker(temporal)).close();
    } catch (error) {
      return { name, status: 'failed', message: `For workers: ${failed(name, error).message}` };
    }
  }
  return { name, ...encryptionVerdict(hostAndPort(address).host, tls ? 'verified' : 'none', 'Set TEMPORAL_TLS=true.') };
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
    const tls = await tlsCheck(temporal);
    return await client.withDeadline(Date.now() + PATIENCE, async () => {
      const { serverVersion } = await client.workflowService.getSystemInfo({});
      checks.push({ name, status: 'ok', message: `Version ${serverVersion} at ${connectionOptions.address}.` }, tls);
      name = 'namespace';
      await client.workflowService.describeNamespace({ namespace }).catch((error: Error & { code?: number }) => {
        if (error.code !== GRPC_NOT_FOUND) throw error;
        throw new Error(`Temporal has no namespace "${namespace}". Create it, or correct TEMPORAL_NAMESPACE.`);
      });
      checks.push({ name, status: 'ok', message: `"${namespace}" exists.` });
      name = 'workers';
      const active = await pollersOf(temporal, ACTIVITY_QUEUE);
      const all = [...active, ...(await pollersOf(temporal, WORKFLOW_QUEUE))];
      checks.push(workersCheck(temporal, active.length), ...(await checkNeighbours(temporal, backend.config, all)));
      return { checks, workers: active.length };
    });
  } catch (error) {
    return { checks: [...checks, failed(name, error)], workers: 0 };
  }
}
