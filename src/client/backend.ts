import type { Client, ConnectionOptions } from '@temporalio/client';
import type { Config } from '../jobs/config.js';
import type { Logger } from '../jobs/context.js';
import { ConfigurationError } from '../jobs/errors.js';
import { toFailure } from '../jobs/failure.js';
import type { Store } from '../store/store.js';

export interface TemporalAccess {
  client: Client;
  connectionOptions: ConnectionOptions;
  namespace: string;
  taskQueue: string;
  /** Tells this Temporal service from any other that the same store has seen. */
  label: string;
  uiUrl: string | undefined;
  isEmbedded: boolean;
}

/** The servers behind a client or worker, each connected to when first asked for. */
export interface Backend {
  config: Config;
  log: Logger;
  /** In milliseconds, if the configuration or the environment sets one. */
  heartbeatTimeout: number | undefined;
  /** Aborts on `close`. */
  closed: AbortSignal;
  store(): Promise<Store>;
  temporal(): Promise<TemporalAccess>;
  close(): Promise<void>;
}

export function connect(backend: Backend): Promise<[Store, TemporalAccess]> {
  return Promise.all([backend.store(), backend.temporal()]);
}

/** For a failure of Temporal at any point before a command or worker is under way. */
export function temporalUnusable(
  { connectionOptions, namespace }: Pick<TemporalAccess, 'connectionOptions' | 'namespace'>,
  error: unknown,
): ConfigurationError {
  if (error instanceof ConfigurationError) return error;
  const { message } = toFailure(error);
  if (/namespace .*not found/i.test(message))
    return new ConfigurationError(
      `Temporal has no namespace "${namespace}". Create it, or correct TEMPORAL_NAMESPACE.`,
    );
  // The worker's native code reports in Rust's debug notation, with the reason innermost.
  const reason = /^tonic::.*message: "([^"]+)"/s.exec(message)?.[1] ?? message;
  return new ConfigurationError(
    `Cannot use Temporal at ${connectionOptions.address}: ${reason}. ` +
      'Check that it is running and that TEMPORAL_ADDRESS is right, or unset that to use a local server.',
  );
}
