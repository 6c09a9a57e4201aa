import type { MySql2Database } from 'drizzle-orm/mysql2';
import type { NodePgDatabase } from 'drizzle-orm/node-postgres';
import type { SqliteRemoteDatabase } from 'drizzle-orm/sqlite-proxy';

/** A Drizzle schema: the module that exports your tables and relations. */
export type Schema = Record<string, unknown>;

/** A structured logger. Every entry carries the job, the execution and, within a step, the step. */
export interface Logger {
  debug(message: string, fields?: Record<string, unknown>): void;
  info(message: string, fields?: Record<string, unknown>): void;
  warn(message: string, fields?: Record<string, unknown>): void;
  error(message: string, fields?: Record<string, unknown>): void;
}

/**
 * Tells the compiler what `ctx.services` is, in every callback of every job:
 * `declare module 'towpath' { interface Register { services: Awaited<ReturnType<typeof services>> } }`.
 * Likewise `dialect: 'mysql'` or `'sqlite'` says what `ctx.db` is, if not Postgres.
 */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type -- users fill it in
export interface Register {}

/** What the configuration's `services` factory gives. */
export type Services = Register extends { services: infer Registered } ? Registered : unknown;

export type RegisteredDialect = Register extends { dialect: infer Registered } ? Registered : 'postgres';

/** Drizzle for a dialect. */
export type DatabaseOf<Dialect, Tables extends Schema = Schema> = Dialect extends 'mysql'
  ? MySql2Database<Tables>
  : Dialect extends 'sqlite'
    ? SqliteRemoteDatabase<Tables>
    : NodePgDatabase<Tables>;

/** The types that a job hands to its callbacks. */
export interface JobTypes {
  params: unknown;
  schema: Schema;
  results: unknown;
}

/** A run of the job that has completed, with any parameters. It may have had other steps than the job has now. */
export interface CompletedRun<Params = unknown, Results = unknown> {
  /** The execution that completed it. */
  readonly executionId: string;
  /** When its first execution started, by the clock of the store's database. */
  readonly startedAt: Date;
  /** Those of the execution that completed it. */
  readonly params: Params;
  /** Its `ctx.results` at its end. Those of this step and of later ones are there too, without their types. */
  readonly results: Results & Record<string, unknown>;
}

/** What every callback of a run is given. */
export interface RunContext<J extends JobTypes = JobTypes> {
  /** The job's name. */
  readonly job: string;
  /** This attempt at the job. A resume has a new one. */
  readonly executionId: string;
  /** The same for all the executions that resume one another. */
  readonly instanceId: string;
  /** The job's last completed run when this instance began, so the same in every resume. Never a dry run. */
  readonly lastCompleted: CompletedRun<J['params'], J['results']> | undefined;
  /** The parameters, as the job's schema gave them when this execution was started. */
  readonly params: J['params'];
  /** What the configuration's `services` factory made for this run on this worker. */
  readonly services: Services;
  /** By step name, what earlier tasklets returned, and the counts and totals of earlier chunk steps. Kept across a restart. */
  readonly results: J['results'];
  readonly log: Logger;
}

/** What a step's readers, processors, writers and tasklets are given. */
export interface StepContext<J extends JobTypes = JobTypes> extends RunContext<J> {
  /** The step's name. */
  readonly step: string;
  /**
   * Drizzle, on the transaction of the current chunk or tasklet: what you write through it happens exactly once.
   * `db.transaction()` makes a savepoint. What you set through it holds for your own statements alone.
   */
  readonly db: DatabaseOf<RegisteredDialect, J['schema']>;
  /** Aborts when the work in hand is given up: the job was stopped, or the worker is leaving or has been replaced. */
  readonly signal: AbortSignal;
  /**
   * The same on every repeat of this record (in a processor), this set of records (in a writer) or this tasklet, and
   * different for any other. Send it with effects outside the database, so that the receiver can drop repeats.
   */
  readonly idempotencyKey: string;
}
