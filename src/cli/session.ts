import { type Client, clientOn } from '../client/client.js';
import { type BackendOptions, createBackend, type HostedBackend } from '../client/servers/create-backend.js';
import type { Config } from '../jobs/config.js';
import { ConfigurationError } from '../jobs/errors.js';
import { envFileNotice, loadEnvFile } from './env-file.js';
import type { CommonFlags } from './flags.js';
import { findConfig, loadConfig } from './config/load.js';
import { terminalLogger } from './terminal/logger.js';
import { reserveStandardOutput } from './terminal/output.js';

export interface Session {
  backend: HostedBackend;
  client: Client;
  isEphemeral: boolean;
}

export interface SessionOptions extends Omit<BackendOptions, 'ephemeral'> {
  /** Refuses to go on without a configuration file. */
  needsJobs?: boolean;
  /** Changes the configuration once it is loaded. It is empty where there is none. */
  adapt?: (config: Config) => Config;
  /** Told of the source files that are compiled for the configuration. */
  onFile?: (path: string) => void;
}

/** Loads the configuration, gives `work` its servers, and lets go of them whatever happens. */
export async function withSession<T>(
  flags: CommonFlags,
  options: SessionOptions,
  work: (session: Session) => Promise<T>,
): Promise<T> {
  if (flags.json) reserveStandardOutput();
  loadEnvFile();
  const path = findConfig(flags.config);
  if (path === undefined && options.needsJobs) {
    throw new ConfigurationError(
      'There is no towpath.config.ts in this folder. Make one with "towpath init", or name it with --config.',
    );
  }
  const loaded = path === undefined ? {} : await loadConfig(path, options.onFile);
  const config = options.adapt?.(loaded) ?? loaded;
  const backend = createBackend(
    { ...config, logger: config.logger ?? terminalLogger },
    { ...options, ephemeral: flags.ephemeral },
  );
  try {
    const notice = flags.ephemeral ? undefined : envFileNotice(config);
    if (notice) backend.log.warn(notice, { event: 'env-file' });
    return await work({ backend, client: clientOn(backend), isEphemeral: flags.ephemeral ?? false });
  } finally {
    await backend.close();
  }
}
