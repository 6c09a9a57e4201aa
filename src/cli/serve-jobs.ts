import type { Backend } from '../client/backend.js';
import { startSchedules } from '../client/schedules/sync.js';
import { hostWorker } from './host-worker.js';
import { interruption, onAbort } from './signals.js';

/** Hosts a worker, and syncs its schedules. It serves until SIGINT or SIGTERM. `onReady` is called once it polls. */
export async function serveJobs(backend: Backend, onReady: () => Promise<void>): Promise<void> {
  const interrupted = interruption('Handing work over at the next chunk.');
  const worker = await hostWorker(backend);
  onAbort(interrupted, () => worker.shutdown());
  try {
    await startSchedules(backend);
    await onReady();
  } catch (error) {
    worker.shutdown();
    throw error;
  } finally {
    await worker.stopped;
  }
}
