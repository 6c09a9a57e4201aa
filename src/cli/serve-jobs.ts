import type { Backend } from '../client/backend.js';
import { startSchedules } from '../client/schedules/sync.js';
import { readyWorker } from './host-worker.js';
import { interruption, onAbort } from './signals.js';

export interface ServeOptions {
  /** Default: SIGINT or SIGTERM. */
  until?: AbortSignal;
  onPolling?: () => void;
  /** Default: syncs them, and sets off the jobs that run once. */
  schedules?: () => Promise<unknown>;
}

/** Hosts a worker, and syncs its schedules. `onReady` is called once both are done. */
export async function serveJobs(
  backend: Backend,
  onReady: () => Promise<void>,
  options: ServeOptions = {},
): Promise<void> {
  const { until = interruption('Handing work over at the next chunk.'), schedules = () => startSchedules(backend) } =
    options;
  const worker = (await readyWorker(backend))();
  options.onPolling?.();
  onAbort(until, () => worker.shutdown());
  try {
    await schedules();
    await onReady();
  } catch (error) {
    worker.shutdown();
    throw error;
  } finally {
    await worker.stopped;
  }
}
