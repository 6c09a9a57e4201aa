import { startSchedules } from '../client/schedules/sync.js';
import type { Config } from '../jobs/config.js';
import type { RunningWorker } from './worker.js';
import { createBackend } from '../client/servers/create-backend.js';

/** Runs the jobs of a configuration, for as long as `run` is pending. Any number may share a task queue. */
export interface Worker {
  /** Takes work until `shutdown`, SIGINT or SIGTERM, and resolves when it has let go of its connections. */
  run(): Promise<void>;
  /** Takes work until `work` has settled, then shuts down and returns what that gave. */
  runUntil<T>(work: Promise<T> | (() => Promise<T>)): Promise<T>;
  /** Hands its work to other workers at a chunk boundary, spending no attempt. Resolves when it has stopped. */
  shutdown(): Promise<void>;
}

/**
 * Connects to the servers, creates the store's tables if need be, syncs the jobs' schedules, and makes a worker that
 * has not yet begun to poll.
 */
export async function createWorker(config: Config): Promise<Worker> {
  const backend = createBackend(config);
  let start: () => RunningWorker;
  try {
    // Loaded only here: it is native code, and slow to import.
    const { prepareWorker } = await import('./worker.js');
    await backend.store();
    await startSchedules(backend);
    start = await prepareWorker(backend);
  } catch (error) {
    await backend.close();
    throw error;
  }

  let running: RunningWorker | undefined;
  let stopped: Promise<void> | undefined;
  const run = (): Promise<void> => (stopped ??= (running = start()).stopped.finally(() => backend.close()));
  const shutdown = (): Promise<void> => {
    // Temporal's worker lets go of its connection only by being run.
    const ended = run();
    running?.shutdown();
    return ended;
  };
  return {
    run,
    shutdown,
    async runUntil(work) {
      const interrupted = run().then(() =>
        Promise.reject(new Error('The worker was shut down before its work had ended.')),
      );
      try {
        return await Promise.race([typeof work === 'function' ? work() : work, interrupted]);
      } finally {
        await shutdown();
      }
    },
  };
}
