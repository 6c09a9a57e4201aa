// How towpath's workers sign their polls, so that they can be told from others on the task queue.
import { hostname } from 'node:os';
import type { Config } from '../jobs/config.js';
import { hasCodec } from './converter.js';

export type PollerKind = 'plain' | 'codec' | 'foreign';

export function workerIdentity(config: Config): string {
  return `${process.pid}@${hostname()} (towpath${hasCodec(config) ? ', codec' : ''})`;
}

export function kindOfPoller(identity: string): PollerKind {
  if (identity.endsWith(' (towpath, codec)')) return 'codec';
  return identity.endsWith(' (towpath)') ? 'plain' : 'foreign';
}
