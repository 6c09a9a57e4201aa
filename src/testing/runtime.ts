import { DefaultLogger, Runtime } from '@temporalio/worker';

/** Tests fail jobs on purpose, and the SDK would print each with its stack. A runtime that is there already stays. */
export function quietenTemporal(): void {
  try {
    Runtime.install({
      logger: new DefaultLogger('ERROR'),
      shutdownSignals: [],
      telemetryOptions: { logging: { filter: { core: 'ERROR', other: 'ERROR' } } },
    });
  } catch (error) {
    if ((error as Error).name !== 'IllegalStateError') throw error;
  }
}
