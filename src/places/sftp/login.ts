import { readFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join } from 'node:path';
import type { ConnectConfig, ServerHostKeyAlgorithm } from 'ssh2';
import { DataSourceError } from '../../jobs/errors.js';
import type { PlaceOptions } from '../../jobs/places.js';
import { type Trust, trustingFingerprint, trustingKnownHosts } from './host-keys.js';

const ALGORITHMS = [
  'ssh-ed25519',
  'ecdsa-sha2-nistp256',
  'ecdsa-sha2-nistp384',
  'ecdsa-sha2-nistp521',
  'rsa-sha2-512',
  'rsa-sha2-256',
  'ssh-rsa',
];

export interface Login {
  host: string;
  port: number;
  trust: Trust;
  config: ConnectConfig;
}

const variable = (name: string): string | undefined => process.env[`TOWPATH_SFTP_${name}`] || undefined;

async function keyFromEnvironment(): Promise<string | undefined> {
  const path = variable('KEY_FILE');
  return (
    path &&
    readFile(path, 'utf8').catch(({ code }: NodeJS.ErrnoException) => {
      throw new DataSourceError(
        `The file that TOWPATH_SFTP_KEY_FILE names cannot be read (${code}). Give it the path of a private key.`,
      );
    })
  );
}

/** A place's own secrets shut out those of the environment, which may be meant for another host. */
export async function loginFor(origin: string, options: PlaceOptions): Promise<Login> {
  const [, username, bracketed, plain, given = '22'] =
    /^(.+)@(?:\[([\da-f:]+)\]|([\w.-]+))(?::(\d{1,5}))?$/i.exec(origin) ?? [];
  const [host, port] = [bracketed ?? plain, Number(given)];
  if (!host || port > 65_535)
    throw new DataSourceError(
      `sftp://${origin} is no address. Write it as sftp://user@host/path or sftp://user@host:2222/path.`,
    );
  const fingerprint = options.fingerprint || (options.knownHosts ? undefined : variable('FINGERPRINT'));
  const knownHosts = options.knownHosts || variable('KNOWN_HOSTS') || join(homedir(), '.ssh/known_hosts');
  const trust = fingerprint ? trustingFingerprint(fingerprint) : await trustingKnownHosts(knownHosts, host, port);
  const isKnown = (algorithm: string): number => Number(trust.types.includes(algorithm.replace(/^rsa-.*/, 'ssh-rsa')));
  const serverHostKey = ALGORITHMS.toSorted((a, b) => isKnown(b) - isKnown(a)) as ServerHostKeyAlgorithm[];
  const { password, privateKey, passphrase } = options;
  const secrets =
    password || privateKey
      ? { password, privateKey, passphrase }
      : {
          password: variable('PASSWORD'),
          privateKey: await keyFromEnvironment(),
          passphrase: variable('PASSPHRASE'),
          agent: process.env.SSH_AUTH_SOCK || undefined,
        };
  return { host, port, trust, config: { username, ...secrets, algorithms: { serverHostKey } } };
}
