import type { AcquireOptions, LocalServers } from '../../embedded/index.js';
import type { CommonFlags } from '../flags.js';

export type Wanted = Pick<AcquireOptions, 'postgres' | 'temporal'>;
export type Addresses = Omit<LocalServers, 'release'>;

export type DevFlags = CommonFlags & { port?: number };

/** The one argument of the worker's process. */
export interface Launch {
  flags: DevFlags;
  pageUrl: string;
  isReload: boolean;
}

export type FromWorker =
  | { kind: 'file'; path: string }
  | { kind: 'needs'; wanted: Wanted }
  | { kind: 'ready'; facts: string; jobs: string }
  | { kind: 'failed'; text: string };

export type ToWorker =
  /** Comes with a socket that has connected to the page's port. */
  | { kind: 'visitor' }
  | { kind: 'servers'; addresses: Addresses }
  | { kind: 'refused'; text: string }
  | { kind: 'stop' };
