import type { TelemetryOptions } from '@temporalio/worker';
import type { Backend } from '../client/backend.js';
import { ConfigurationError } from '../jobs/errors.js';
import { toFailure } from '../jobs/failure.js';
import type { RunningWorker } from '../workers/worker.js';

let isInstalled = false;

/** Sets the SDK up for this process. Only the first call counts, so one with `metrics` must come before `readyWorker`. */
export async function installRuntime({ log }: Backend, metrics?: TelemetryOptions['metrics']): Promise<void> {
  const { DefaultLogger, Runtime } = await import('@temporalio/worker');
  if (isInstalled) return;
  isInstalled = true;
  // Below this level the SDK repeats, with stacks, what towpath says itself.
  const logger = new DefaultLogger('ERROR', ({ message, meta }) =>
    log.error(`Temporal: ${message}`, { error: meta?.error }),
  );
  try {
    Runtime.install({
      logger,
      shutdownSignals: [],
      telemetryOptions: { logging: { filter: { core: 'ERROR', other: 'ERROR' }, forward: {} }, metrics },
    });
  } catch (error) {
    if (!metrics) throw error;
    const where = 'prometheus' in metrics ? ` at ${metrics.prometheus.bindAddress}` : '';
    throw new ConfigurationError(`Cannot export metrics${where}: ${toFailure(error).message}. Choose another address.`);
  }
}

/** Loads the worker's code, which is slow, and gives the function that starts it. The command handles signals itself. */
export async function readyWorker(backend: Backend): Promise<() => RunningWorker> {
  const [{ prepareWorker }] = await Promise.all([import('../workers/worker.js'), installRuntime(backend)]);
  return prepareWorker(backend);
}
