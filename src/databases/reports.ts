// What a driver tells `towpath doctor`.

export interface Verdict {
  /** `failed` keeps jobs from running; `warning` may. */
  status: 'ok' | 'warning' | 'failed';
  message: string;
}

/** How a connection is protected. `unverified` is encrypted, but to whoever answers. */
export type Protection = 'verified' | 'unverified' | 'none';

/** A file has neither encryption nor a limit on connections. */
export interface ServerReport {
  version: string;
  /** Of this process's own connection, which may end at a pooler. `way` says how to turn verified TLS on. */
  encryption?: { host: string; protection: Protection; way: string };
  /** How many connections the server allows this role. A pooler holds its own to its own limit. */
  connections?: { allowed: number; inUse: number; isPooled: boolean };
  /** The driver's own checks, by name. `takeover` matters only where the checkpoints are. */
  verdicts: Record<string, Verdict>;
}

export interface TablesReport {
  /** 0 when the tables are missing. */
  version: number;
  mayCreate: boolean;
  /** What the role lacks the rights to read and write. */
  denied: string[];
}
