import type { Backend } from '../client/backend.js';
import type { RunningWorker } from '../workers/worker.js';

let isInstalled = false;

/** Loads the worker's code, which is slow, and starts a worker in this process. The command handles signals itself. */
export async function hostWorker(backend: Backend): Promise<RunningWorker> {
  const [{ DefaultLogger, Runtime }, { prepareWorker }] = await Promise.all([
    import('@temporalio/worker'),
    import('../workers/worker.js'),
  ]);
  if (!isInstalled) {
    isInstalled = true;
    // Below this level the SDK repeats, with stacks, what towpath says itself.
    const logger = new DefaultLogger('ERROR', ({ message, meta }) =>
      backend.log.error(`Temporal: ${message}`, { error: meta?.error }),
    );
    Runtime.install({
      logger,
      shutdownSignals: [],
      telemetryOptions: { logging: { filter: { core: 'ERROR', other: 'ERROR' }, forward: {} } },
    });
  }
  return (await prepareWorker(backend))();
}
