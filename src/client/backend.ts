import type { Client, ConnectionOptions } from '@temporalio/client';
import type { Config } from '../jobs/config.js';
import type { Logger } from '../jobs/context.js';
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

/** In turn: loading Temporal's SDK blocks the process, on a busy machine for longer than Postgres's handshake may take. */
export async function connect(backend: Backend): Promise<[Store, TemporalAccess]> {
  return [await backend.store(), await backend.temporal()];
}
