// What a database must give towpath. test/databases/conformance.test.ts holds every driver to it.
import type { Config } from '../jobs/config.js';
import type { Connection } from '../jobs/connection.js';
import type { StepContext } from '../jobs/context.js';
import type { ConfigurationError } from '../jobs/errors.js';
import type { Commit, LastWrites } from './commit.js';
import type { DatabaseError } from './errors.js';
import type { ServerReport, TablesReport } from './reports.js';
import type { Autocommit, Claim, StepConnection, StepOptions } from './step-connection.js';
import type { Migrations, Part, StoreDb, StoreKit, Versions } from './store-kit.js';
import type { TableDriver } from './tables/contract.js';
import type { BeginOptions, Begun, Transaction } from './transaction.js';

/** A URL, or a pool of the user's own. `setting` is where it came from, for messages. */
export interface DatabaseSetting {
  database: NonNullable<Config['database']>;
  setting: string;
}

export interface OpenOptions {
  /** After how many milliseconds a frozen process loses its transactions, where no other could end them. */
  lease?: number;
  /** It will only be read, so it is neither made nor changed, and need not be able to keep a chunk whole. */
  isSource?: boolean;
  /** It is opened for `towpath doctor`, so it is neither made nor changed. */
  isExamined?: boolean;
}

/** One kind of database. Every process loads it, so a package that only it needs is imported in `open`. */
export interface Driver {
  readonly dialect: string;
  /** For people, as one word. */
  readonly title: string;
  readonly migrations: Migrations;
  /** May be asked for only once a database has been opened. */
  readonly tables: TableDriver;
  /** Whether a URL or pool is meant for it. */
  accepts(database: DatabaseSetting['database']): boolean;
  /** Refuses what is plainly wrong, without connecting. */
  assertPlausible(source: DatabaseSetting): void;
  /** Names a database without its user or password. Task queues are named from this, so it must never change. */
  describe(database: DatabaseSetting['database']): string;
  /** Gives a database that is known to work, or throws a `ConfigurationError`. */
  open(source: DatabaseSetting, poolSize: number, options?: OpenOptions): Promise<Database>;
  /** Words a failure to open or prepare a database, with the way forward. */
  unusable(source: DatabaseSetting, cause: unknown): ConfigurationError;
  /** Its server's refusal, if one is among the causes of `error`. */
  errorIn(error: unknown): DatabaseError | undefined;
  /** Whether this very error is its client's way to say that a connection has gone. */
  isDisconnection(error: unknown): boolean;
  /** Whether a value is what `ctx.db.execute` gives, rather than data. */
  isResult(value: unknown): boolean;
}

/** An open database. */
export interface Database {
  readonly driver: Driver;
  readonly kit: StoreKit;
  /** As `Driver.describe` gives it. */
  readonly label: string;
  /** The most connections that it has at once. */
  readonly poolSize: number;
  /** Whether a transaction that has written keeps every other from writing. */
  readonly hasOneWriter?: boolean;
  /** Drizzle for towpath's own tables. Each statement is a transaction. */
  readonly db: StoreDb;
  /** The same for the driver's own statements, outside any step. */
  readonly statements: Connection;
  /** Drizzle for towpath's own tables, on whichever transaction `current` gives. */
  bind(current: () => Transaction): StoreDb;
  /** Begins a transaction that reads what others have committed, and gives the rows of `options.first`. */
  begin(options?: BeginOptions): Promise<Begun>;
  /** A quicker way than `commitInSteps` for the transaction that `current` gives. It may fall back on that. */
  prepareCommit?(current: () => Transaction, writes: LastWrites): Commit;
  /** Ends the transactions that hold these marks, in any process or else by their lease, with their statements and locks. */
  evict(marks: bigint[]): Promise<void>;
  /** What shares a step's transactions out to its reader, processors and writer. */
  share(options: StepOptions): StepConnection;
  /** What stands behind `ctx.db` in a tasklet that has no transaction. */
  autocommit(options: StepOptions, claim: Claim): Promise<Autocommit>;
  /** The versions of towpath's tables, or undefined if there are none. */
  versions(schema: string): Promise<Versions | undefined>;
  /** Under a lock, asks `due` which parts are behind, and brings those up to date. */
  migrate(schema: string, due: (versions: Versions) => Part[]): Promise<void>;
  /** Rejects unless the server answers. */
  ping(): Promise<void>;
  /** For `towpath doctor`. They change nothing. */
  examineServer(): Promise<ServerReport>;
  examineTables(schema: string, part: Part): Promise<TablesReport>;
  /** For `towpath/testing`, in a schema that was made for it. */
  forTests(schema: string): TestAccess;
  /** Closes its connections, unless they are a user's pool. */
  close(): Promise<void>;
}

/** What `towpath/testing` needs. Markers are numbers that count only if their transaction commits. */
export interface TestAccess {
  /** Drizzle as the application itself would make it. */
  drizzle(options: Config['drizzle']): StepContext['db'];
  prepareMarkers(): Promise<void>;
  addMarker(connection: Connection, marker: number): Promise<void>;
  /** Those of these that were committed, rising. */
  committedMarkers(markers: number[]): Promise<number[]>;
  /** Drops all of towpath's tables. */
  drop(): Promise<void>;
}
