import type { AcquireOptions, LocalServers } from '../../embedded/index.js';
import type { CommonFlags } from '../flags.js';

export type Wanted = Pick<AcquireOptions, 'postgres' | 'temporal'>;
export type Addresses = Omit<LocalServers, 'release'>;

export type DevFlags = CommonFlags & { port?: number };

/** The one argument of the worker's process. */
export interface Launch {
  flags: DevFlags;
  /** The page's port before a reload, so that an open tab goes on working. */
  lastPort: number | undefined;
  isReload: boolean;
}

export type FromWorker =
  | { kind: 'file'; path: string }
  | { kind: 'needs'; wanted: Wanted }
  | { kind: 'ready'; facts: string; jobs: string; port: number }
  | { kind: 'failed'; text: string };

export type ToWorker = { kind: 'servers'; addresses: Addresses } | { kind: 'refused'; text: string } | { kind: 'stop' };
