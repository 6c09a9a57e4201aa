// An execution outlives a killed process, but has then lost its only worker.
import { randomUUID } from 'node:crypto';
import { hostname } from 'node:os';
import { type Backend, connect, type TemporalAccess } from '../client/backend.js';
import type { JobHandle } from '../client/handle.js';
import { isRunning } from '../client/liveness.js';
import { createRunner } from '../client/runner.js';
import { RefusalError } from '../jobs/errors.js';
import { identify } from '../jobs/identity.js';
import type { AnyJob } from '../jobs/job.js';
import { toJson } from '../jobs/json.js';
import type { StartOptions } from '../jobs/run-options.js';
import { type Execution, latestExecution } from '../store/executions.js';

/** Stored: the process that started an execution, and that hosts its only worker. */
export type Starter = { id: string; host: string; pid: number; queue: string };

export async function thisStarter(backend: Backend): Promise<Starter> {
  return { id: randomUUID(), host: hostname(), pid: process.pid, queue: (await backend.temporal()).taskQueue };
}

export async function startOrTakeOver(
  backend: Backend,
  job: AnyJob,
  params: { starter: Starter },
  options: StartOptions,
): Promise<JobHandle> {
  const { key } = identify(job.definition, params);
  await makeWay(backend, await latestExecution(await backend.store(), job.name, key), params, options);
  return createRunner(backend).start(job, params, options);
}

async function isAlive({ client, namespace }: TemporalAccess, { host, pid, queue }: Starter): Promise<boolean> {
  if (host !== hostname()) {
    // Temporal forgets a poller after five minutes.
    const { pollers } = await client.workflowService.describeTaskQueue({ namespace, taskQueue: { name: queue } });
    return pollers.length > 0;
  }
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'EPERM';
  }
}

function essence(params: object, { maxSkips, chunkSize, limit }: StartOptions): string {
  const { starter, ...rest } = params as { starter: Starter };
  return JSON.stringify([toJson(rest, 'options'), starter.queue, maxSkips, chunkSize, limit]);
}

/**
 * The same command attaches to a running execution. One that differs must not, or its changes would be ignored: it
 * ends the execution if that has lost its command, so that starting resumes it, and is refused otherwise.
 */
async function makeWay(
  backend: Backend,
  latest: Execution | undefined,
  params: { starter: Starter },
  options: StartOptions,
): Promise<void> {
  if (latest?.status !== 'running' || options.dryRun) return;
  const earlier = latest.params as { starter: Starter };
  if (!options.fromStart && essence(earlier, latest.options) === essence(params, options)) return;
  const [, temporal] = await connect(backend);
  if (!(await isRunning(temporal, latest.workflowId, latest.requestId))) return;
  if (await isAlive(temporal, earlier.starter)) {
    const { pid, host } = earlier.starter;
    throw new RefusalError(
      `This is already running with another file or other options, as execution ${latest.id} (process ${pid} on ${host}). ` +
        `Wait for it, or end it with "towpath stop ${latest.id}".`,
      'state',
      String(latest.id),
    );
  }
  await temporal.client.workflow
    .getHandle(latest.workflowId)
    .terminate('Its command has gone, and another takes over.');
}
