// Which remote places a job may use. A path is often a parameter, and whoever can start a job must not be able to aim
// a worker, with its credentials, at any host or bucket.
import { AsyncLocalStorage } from 'node:async_hooks';
import { knownOptions } from './checks.js';
import { ConfigurationError } from './errors.js';
import { isPlainObject } from './json.js';

/** How to reach a remote place. What is left out comes from the environment: see docs/remote-files.md. */
export interface PlaceOptions {
  /** S3: the address of a service other than Amazon's. */
  endpoint?: string | undefined;
  /** S3. Default: `AWS_REGION`, or the bucket's own. */
  region?: string | undefined;
  /** S3. Default: whatever the AWS SDK finds. */
  credentials?: { accessKeyId: string; secretAccessKey: string; sessionToken?: string } | undefined;
  /** SFTP: the host key's, as `ssh-keygen -l` prints it. In place of `knownHosts`. */
  fingerprint?: string | undefined;
  /** The path of a `known_hosts` file. */
  knownHosts?: string | undefined;
  /** The text of the key. */
  privateKey?: string | undefined;
  /** That of `privateKey`. */
  passphrase?: string | undefined;
  /** SFTP: the account's, in place of a key. */
  password?: string | undefined;
}

/** By the URL of a bucket, host or folder, which stands for all that is below it. */
export type Places = Record<string, PlaceOptions>;

const OPTIONS: Record<string, (keyof PlaceOptions)[]> = {
  s3: ['endpoint', 'region', 'credentials'],
  sftp: ['fingerprint', 'knownHosts', 'privateKey', 'passphrase', 'password'],
};
const WITH_PASSWORD = /\b(?:s3|sftp):\/\/[^/@:\s]*:[^\s]*@/i;

const configured = new AsyncLocalStorage<Places>();
const typed: string[] = [];

/** A URL is stored, logged and shown, so it cannot hold a secret. `what` must not quote it. */
export function refusePassword(text: string, what: string): void {
  if (!WITH_PASSWORD.test(text.replace(/(?<=:\/\/[^/@]*@[^/]*)\/[^]*/, ''))) return;
  throw new ConfigurationError(
    `${what} has a password in its URL. Take it out, and give it in the configuration's \`places\` or in TOWPATH_SFTP_PASSWORD.`,
  );
}

export function checkPlaces(places: unknown, owner: string): void {
  const form = `${owner}: places takes options by URL, as in { 's3://feeds/in/': {}, 'sftp://acme@host/out/': { fingerprint } }.`;
  if (!isPlainObject(places)) throw new ConfigurationError(form);
  for (const [url, options] of Object.entries(places)) {
    refusePassword(url, `${owner}: a place`);
    const scheme = /^(s3|sftp):\/\/[^/]/.exec(url)?.[1];
    if (!scheme || !isPlainObject(options)) throw new ConfigurationError(form);
    knownOptions(options, OPTIONS[scheme]!, `${owner}: place ${url}`);
  }
}

/** Lets `work`, and all that it starts, use these places. */
export function withPlaces<T>(places: Places | undefined, work: () => T): T {
  return places ? configured.run(places, work) : work();
}

/** Lets this process use what its user has typed. A pattern stands for its folder. */
export function allowTyped(...texts: unknown[]): void {
  for (const text of texts) {
    if (typeof text === 'string' && /^(s3|sftp):\/\/[^/]+\//.test(text))
      typed.push(text, text.replace(/(?<=\/\/[^/]+\/(?:[^/]*\/)*?)[^/]*[*?[{][^]*/, ''));
  }
}

/** Those of the narrowest place that holds this URL. Undefined if it may not be used. */
export function optionsOfPlace(url: string): PlaceOptions | undefined {
  const holds = (place: string): boolean => url === place || url.startsWith(place.replace(/\/?$/, '/'));
  const [narrowest] = Object.entries(configured.getStore() ?? {})
    .filter(([place]) => holds(place))
    .sort(([a], [b]) => b.length - a.length);
  return narrowest?.[1] ?? (typed.some(holds) ? {} : undefined);
}
