import { NativeConnection, type NativeConnectionOptions, Worker } from '@temporalio/worker';
import { createActivities } from '../activities/index.js';
import type { Dependencies } from '../activities/dependencies.js';
import { RunRegistry } from '../activities/run-registry.js';
import { type Backend, connect, type TemporalAccess } from '../client/backend.js';
import { converterOf } from '../client/converter.js';
import { isRunning } from '../client/liveness.js';
import { workerIdentity } from '../client/pollers.js';
import { reschedule } from '../client/schedules/server.js';
import { temporalUnusable } from '../client/servers/temporal-unusable.js';
import { workflowIdFor } from '../client/workflow-id.js';
import { toMilliseconds } from '../jobs/duration.js';
import { ConfigurationError } from '../jobs/errors.js';
import { DEFAULT_HEARTBEAT_TIMEOUT } from '../workflows/contract.js';
import { bundleFor } from './bundle.js';
import { isTaken } from './scheduled-ids.js';
import { ForeignTasks } from './foreign-tasks.js';

export { WORKFLOW_BUNDLE } from './bundle.js';

/** A worker that is polling. */
export interface RunningWorker {
  /** Settles when it has stopped and let go of everything. */
  stopped: Promise<void>;
  /** Has slices end at a chunk boundary, for other workers to go on from. */
  shutdown(): void;
}

export async function connectWorker(temporal: TemporalAccess): Promise<NativeConnection> {
  try {
    return await NativeConnection.connect(temporal.connectionOptions as NativeConnectionOptions);
  } catch (error) {
    throw temporalUnusable(temporal, error);
  }
}

/** Connects a worker, and returns the function that starts it. */
export async function prepareWorker(backend: Backend): Promise<() => RunningWorker> {
  const { config, log } = backend;
  const sliceDuration = toMilliseconds(config.sliceDuration ?? '5s', 'sliceDuration');
  const progressInterval = toMilliseconds(config.progressInterval ?? '10s', 'progressInterval', 100);
  const [store, temporal] = await connect(backend);
  const connections = Math.min(store.business.poolSize, store.audit.poolSize);
  if (connections < 2) throw new ConfigurationError('A worker needs a pool of at least 2 connections. Raise its max.');

  const deps: Dependencies = {
    config,
    store,
    log,
    sliceDuration,
    progressInterval,
    heartbeatTimeout: backend.heartbeatTimeout ?? DEFAULT_HEARTBEAT_TIMEOUT,
    isRunning: (workflowId, requestId) => isRunning(temporal, workflowId, requestId),
    isTaken: (workflowId) => isTaken(temporal, log, workflowId),
    workflowIdFor: (readableId) => workflowIdFor(config, readableId),
    temporalLabel: temporal.label,
    reschedule: (name, endedAt) => reschedule(temporal, name, endedAt),
  };
  const foreign = new ForeignTasks(temporal, log);
  const dataConverter = await converterOf(config, foreign.onUnreadable);
  const workflowBundle = await bundleFor(dataConverter);
  const connection = await connectWorker(temporal);
  const runs = new RunRegistry(deps);
  const release = async (): Promise<void> => {
    await runs.close();
    await connection.close();
  };

  const worker = await Worker.create({
    connection,
    namespace: temporal.namespace,
    taskQueue: temporal.taskQueue,
    identity: workerIdentity(config),
    dataConverter,
    workflowBundle,
    activities: foreign.around(createActivities(deps, runs)),
    sinks: foreign.sinks,
    // An activity holds one connection. The one left over serves claims, progress and dry runs, so none can starve.
    maxConcurrentActivityTaskExecutions: connections - 1,
    // Each open poll of a frozen worker swallows a retry, and with it a heartbeat timeout.
    // The SDK ignores `maxConcurrentActivityTaskPolls`.
    activityTaskPollerBehavior: { type: 'simple-maximum', maximum: Math.min(connections - 1, 2) },
    // Activities space their own heartbeats. The one that fetches a stop must not be held back.
    maxHeartbeatThrottleInterval: 250,
    // How long a dead worker's workflows wait for it.
    stickyQueueScheduleToStartTimeout: '2s',
    maxCachedWorkflows: 200,
  }).catch(async (error: unknown) => {
    await release();
    throw temporalUnusable(temporal, error);
  });

  return () => ({
    stopped: worker.run().finally(release),
    shutdown: () => void (worker.getState() === 'RUNNING' && worker.shutdown()),
  });
}
