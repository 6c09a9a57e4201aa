import type { SQL } from 'drizzle-orm';

/** Keeps or undoes what was done since a savepoint. */
export type Ending<Result = unknown> = (keep: boolean) => Promise<Result>;

export type TextRow = Record<string, string | null>;

export interface BeginOptions {
  /** Held until the transaction ends, by any number at once, so that a successor can find and end them. */
  mark?: bigint;
  /** As `Transaction.limitSilence`, from the start. */
  limitSilence?: boolean;
  /** How many milliseconds a statement waits for a lock before it fails with a `lock-timeout`. */
  lockTimeout?: number;
  readOnly?: boolean;
  /** A query on towpath's tables, run once the mark is held, and in the same round trip where that is possible. */
  first?: SQL;
  /** What a user's own BEGIN asked for, as the driver passed it to `Claim.begin`. */
  modes?: string;
}

/** One transaction on a connection of its own. */
export interface Transaction {
  /** Whether it could take a statement at once. */
  readonly isIdle: boolean;
  /** Throws a `ConnectionLostError` if the server takes no writes, as during a failover. */
  assertWritable(): void;
  /** Waits for these locks, in the order given, and holds them until it ends. */
  lock(keys: bigint[]): Promise<void>;
  /**
   * Has the server end it if this process falls silent. For when no user's code is left to run: others may wait for
   * its locks, and no successor would know to end it.
   */
  limitSilence(): Promise<void>;
  savepoint(): Promise<Ending>;
  /** Throws what a commit would, for constraints that are checked only then. */
  checkDeferred(): Promise<void>;
  /** Throws unless it has committed. After a `ConnectionLostError` it may have all the same. */
  commit(): Promise<void>;
  /** Never throws, and does nothing once the transaction has ended. */
  rollback(): Promise<void>;
  /** The error to judge for work that has thrown `error`: a lost connection explains whatever came of it. */
  blame(error: unknown): unknown;
}

/** A transaction, and the rows of `BeginOptions.first`. */
export type Begun = [Transaction, TextRow[]];

/** Keeps what `work` does, unless it throws. */
export async function underSavepoint<T>(end: Ending, work: () => Promise<T>): Promise<T> {
  let result: T;
  try {
    result = await work();
  } catch (error) {
    // If this fails too, the next statement will say so; the first error is the one that explains.
    await end(false).catch(() => undefined);
    throw error;
  }
  await end(true);
  return result;
}
