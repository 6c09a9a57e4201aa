// What a driver puts behind `ctx.db`, and behind towpath's own readers and writers.
import type { Config } from '../jobs/config.js';
import type { Connection } from '../jobs/connection.js';
import type { StepContext } from '../jobs/context.js';
import type { CallScopes, Party } from './calls.js';
import type { Ending, Transaction } from './transaction.js';

/** Values of the server's settings, by their names in lower case. */
export type Settings = ReadonlyMap<string, string>;

export interface StepOptions {
  /** What the step's `.settings()` gave. */
  settings: Settings;
  drizzle: Config['drizzle'];
  /** How many milliseconds a `db.transaction()` may do nothing while others wait for it. */
  patience: number;
}

/**
 * Whichever transaction is current, shared between the parties to a step. What one party sets reaches neither the
 * others nor the bookkeeping. One object serves chunk after chunk.
 */
export interface StepConnection {
  readonly calls: CallScopes;
  /** Awaited before every statement of a party. */
  beforeStatement: ((party: Party) => Promise<void> | undefined) | undefined;
  /** Goes on in a new transaction. */
  enter(transaction: Transaction): void;
  /** Hands the transaction back for the bookkeeping, with nobody's settings left on it. */
  leave(): Promise<void>;
  /** Refuses all statements until the next `enter`, so that code left over from a failed attempt cannot write. */
  cut(): void;
  /** For the user's code. It cannot end the transaction, and its `transaction()` makes a savepoint. */
  db(party: Party): StepContext['db'];
  /** For towpath's own reader or writer. */
  sql(party: Party): Connection;
  /** Takes a savepoint, within the settings of `party` if one is named. */
  savepoint(party?: Party): Promise<Ending>;
  /** As `Transaction.checkDeferred`, with the writer's settings. */
  checkDeferred(): Promise<void>;
  /** Throws if a statement has failed, and its error was caught, in a way that leaves the transaction unusable. */
  assertUsable(): Promise<void>;
  /** Makes what a party has set so far hold for good, and for towpath's statements in its name. */
  adopt(party: Party): Promise<void>;
  /** Whether a party's statements have changed a setting. */
  hasOwnSettings(party: Party): Promise<boolean>;
}

/** A tasklet's hold on its checkpoint. */
export interface Claim {
  readonly mark: bigint;
  /** Begins a transaction with the mark, having checked that the claim stands and that the server takes writes. */
  begin(modes?: string): Promise<Transaction>;
}

/** Runs statements that commit by themselves, and that `Database.evict` can stop. */
export interface Autocommit {
  readonly calls: CallScopes;
  readonly db: StepContext['db'];
  /** Whether a statement is running. */
  isBusy(): boolean;
  close(): Promise<void>;
}
