import type { PgBouncer } from '../../support/pgbouncer.js';
import type { Worker } from '../worker.js';

/** The owner of the rounds' databases. It is no superuser, since connection limits do not hold for one. */
export const OWNER = 'application';

/** A fault that lasts from `begin` to `end`. `begin` gives false if it cannot strike now. */
export interface Spell {
  begin(worker: Worker): Promise<unknown>;
  end(): Promise<unknown>;
}

/** A database that nobody else uses, so that it can be crashed. */
export interface Target {
  readonly spells: Record<string, Spell>;
  /** What the chaos proxy looks for. Absent if there is no network. */
  readonly protocol?: Protocol;
  readonly port?: number;
  readonly password?: string;
  readonly pgbouncer?: PgBouncer;
  start(also: { standby: boolean; pgbouncer: boolean }): Promise<void>;
  create(databases: string[]): Promise<void>;
  drop(databases: string[]): Promise<void>;
  /** For towpath. */
  url(database: string, port?: number): string;
  /** For the checks. */
  ownUrl(database: string): string;
  /** A line for each open transaction and staging table. */
  leftovers(databases: string[]): Promise<string[]>;
  stop(): Promise<void>;
}

export interface Protocol {
  /** How a chunk or tasklet begins. A step's name starts with its job's. */
  chunkBegins: RegExp;
  commit: RegExp;
  rollback: Buffer | string;
}
