import type { ConnectionOptions } from '@temporalio/client';
import type { ClientConfigProfile } from '@temporalio/envconfig';
import type { TemporalAccess } from '../backend.js';
import { converterOf } from '../converter.js';
import { temporalUnusable } from './temporal-unusable.js';
import type { Config } from '../../jobs/config.js';
import { ConfigurationError } from '../../jobs/errors.js';
import { toFailure } from '../../jobs/failure.js';
import { lazyConnection } from './grpc-calls.js';
import { handshakeFault } from './tls-handshake.js';

export interface TemporalTarget {
  connectionOptions: ConnectionOptions;
  namespace: string;
}

/** Temporal's loader takes an empty variable for a value, and any TEMPORAL_TLS but "true" and "1" for false. */
function environment(): Record<string, string> {
  const set = Object.fromEntries(Object.entries(process.env).filter((entry): entry is [string, string] => !!entry[1]));
  if (!set.TEMPORAL_TLS || /^(false|0|no|off)$/i.test(set.TEMPORAL_TLS)) return set;
  if (/^(true|1|yes|on)$/i.test(set.TEMPORAL_TLS)) return { ...set, TEMPORAL_TLS: 'true' };
  throw new ConfigurationError('TEMPORAL_TLS is neither true nor false. Set it to one of them, or leave it unset.');
}

/** Refuses what the SDK would drop in silence, or quote in an error. */
function checked(profile: ClientConfigProfile): ClientConfigProfile {
  const { tls } = profile;
  if (tls && !tls.disabled && !tls.clientCert !== !tls.clientKey) {
    throw new ConfigurationError(
      'A client certificate for Temporal and its key go together, and one is missing. ' +
        'Set both TEMPORAL_TLS_CLIENT_CERT_PATH and TEMPORAL_TLS_CLIENT_KEY_PATH, or their _DATA forms.',
    );
  }
  // A key that comes from a file ends in a line break.
  const apiKey = profile.apiKey?.trim() || undefined;
  if (apiKey && /[^ -~]/.test(apiKey))
    throw new ConfigurationError('TEMPORAL_API_KEY holds a line break or a character beyond ASCII. Copy it again.');
  return { ...profile, apiKey };
}

function assertPem({ tls }: ConnectionOptions): void {
  if (typeof tls !== 'object' || !tls) return;
  const parts = {
    SERVER_CA_CERT: tls.serverRootCACertificate,
    CLIENT_CERT: tls.clientCertPair?.crt,
    CLIENT_KEY: tls.clientCertPair?.key,
  };
  for (const [name, bytes] of Object.entries(parts)) {
    if (!bytes || /-----BEGIN [A-Z ]+-----\s*\n/.test(Buffer.from(bytes).toString())) continue;
    throw new ConfigurationError(
      `What TEMPORAL_TLS_${name}_PATH or _DATA gives is not PEM. It must begin "-----BEGIN", and keep its line breaks.`,
    );
  }
}

function unreadable(error: unknown, variables: Record<string, string>): ConfigurationError {
  const { path, code } = error as NodeJS.ErrnoException;
  const name = Object.keys(variables).find((key) => key.startsWith('TEMPORAL_') && variables[key] === path);
  if (!name) return new ConfigurationError(`Temporal's settings cannot be read: ${toFailure(error).message}`);
  // It may be a private key.
  if (path?.includes('-----BEGIN'))
    return new ConfigurationError(`${name} takes a file. Put the text in ${name.replace(/PATH$/, 'DATA')}.`);
  return new ConfigurationError(
    `${name} names ${path}, which cannot be read (${code}). Correct it, or mount the file.`,
  );
}

/** The outside Temporal that the configuration, Temporal's own variables or its profiles select, if any. */
export async function configuredTemporal(config: Config): Promise<TemporalTarget | undefined> {
  const { loadClientConfigProfile, toClientOptions } = await import('@temporalio/envconfig');
  const variables = environment();
  try {
    const profile = loadClientConfigProfile({ overrideEnvVars: variables });
    const address = config.temporal?.address || profile.address;
    if (!address) return undefined;
    const { connectionOptions, namespace } = toClientOptions(checked(profile));
    assertPem(connectionOptions);
    return {
      connectionOptions: { ...connectionOptions, address },
      namespace: config.temporal?.namespace || namespace || 'default',
    };
  } catch (error) {
    throw error instanceof ConfigurationError ? error : unreadable(error, variables);
  }
}

export async function connectTemporal(target: TemporalTarget, config: Config): Promise<TemporalAccess['client']> {
  const { connectionOptions, namespace } = target;
  const sdk = await import('@temporalio/client');
  const dataConverter = await converterOf(config);
  let connection;
  try {
    connection = lazyConnection(sdk, { ...connectionOptions, connectTimeout: '5s' });
    await connection.ensureConnected();
    return new sdk.Client({ connection, namespace, dataConverter });
  } catch (error) {
    await connection?.close().catch(() => undefined);
    throw temporalUnusable(target, (await handshakeFault(connectionOptions).catch(() => undefined)) ?? error);
  }
}
