import { EventEmitter } from 'node:events';
import type { Pool, PoolClient, QueryConfig, QueryResult, Submittable } from 'pg';
import { postgresErrorOf } from '../jobs/errors.js';
import type { Sql } from '../jobs/sql.js';

const IN_FAILED_TRANSACTION = '25P02';

/**
 * Has Postgres end the transaction if its process falls silent. For those in which no user's code runs: they hold locks
 * that others wait for, and no successor would know to end them.
 */
export const UNLESS_SILENT = "set_config('idle_in_transaction_session_timeout', '10s', true)";

/** Begins each of towpath's own short transactions. */
export const BOOKKEEPING = `set transaction isolation level read committed; select ${UNLESS_SILENT}`;

/** No connection could be had, or it broke. Never the fault of a record, whatever a step's policies list. */
export class ConnectionLostError extends Error {
  override name = 'ConnectionLostError';

  constructor(cause: unknown) {
    super('No connection to Postgres', { cause });
  }
}

/**
 * One transaction on a connection of its own. Drizzle's `db.transaction` will not do: it reports success when Postgres
 * answered COMMIT with a rollback, and leaves a lost connection free to crash the process.
 */
export class Transaction implements Sql {
  /** Why the connection is gone, if it is. */
  lost: Error | undefined;
  private client: PoolClient | undefined;
  private pending = 0;
  private latest: Promise<QueryResult> | undefined;
  private copying = false;
  private lastFailure: unknown;
  private readonly onError = (error: Error): void => void (this.lost ??= error);

  private constructor(client: PoolClient) {
    this.client = client;
    client.on('error', this.onError);
  }

  /** Begins a transaction. `prelude` shares BEGIN's round trip, so it takes no parameters; its last result comes back. */
  static async begin(pool: Pool, prelude?: string): Promise<[Transaction, QueryResult | undefined]> {
    const transaction = await Transaction.none(pool);
    try {
      const results = (await transaction.query(prelude ? `begin; ${prelude}` : 'begin')) as unknown;
      return [transaction, Array.isArray(results) ? (results.at(-1) as QueryResult) : undefined];
    } catch (error) {
      await transaction.rollback();
      throw error;
    }
  }

  /** A connection on which no transaction has begun. */
  static async none(pool: Pool): Promise<Transaction> {
    try {
      return new Transaction(await pool.connect());
    } catch (error) {
      throw postgresErrorOf(error) ? error : new ConnectionLostError(error);
    }
  }

  /** Closes the connection, so that no setting or lock made on it reaches the pool's next user. */
  discard(): void {
    this.release(true);
  }

  /** Whether it could take a statement at once. */
  get isIdle(): boolean {
    return this.pending === 0 && !this.copying && !this.lost;
  }

  readonly query = (async (config: string | QueryConfig, values?: unknown[]): Promise<QueryResult> => {
    const send = (): Promise<QueryResult> => this.connected().query(config, values);
    try {
      // Concurrent processors share the connection, and pg wants one statement at a time.
      return await (this.latest = this.pending++ === 0 ? send() : this.latest!.then(send, send));
    } catch (error) {
      if (postgresErrorOf(error)?.code === IN_FAILED_TRANSACTION) throw this.swallowed();
      if (this.lost) throw new ConnectionLostError(error);
      this.lastFailure = error;
      throw error;
    } finally {
      this.pending--;
    }
  }) as Sql['query'];

  submit<Stream extends Submittable>(stream: Stream): Stream {
    const ended = (): void => void (this.copying = false);
    this.copying = true;
    if (stream instanceof EventEmitter) stream.once('finish', ended).once('error', ended);
    return this.connected().query(stream);
  }

  async attempt<T>(work: () => Promise<T>): Promise<T> {
    await this.query('savepoint towpath_attempt');
    let result: T;
    try {
      result = await work();
    } catch (error) {
      // If this fails too, the next statement will say so; the first error is the one that explains.
      await this.query('rollback to towpath_attempt; release towpath_attempt').catch(() => undefined);
      throw error;
    }
    await this.query('release towpath_attempt');
    return result;
  }

  /** If this throws because the connection was lost, the commit may have happened all the same. */
  async commit(): Promise<void> {
    const { command } = await this.query('commit').catch((error: unknown) => {
      // Only a refusal by Postgres says that it did not happen. A pool's query_timeout, or a pooler's error, does not.
      if (this.lost || !/^(08|$)/.test(postgresErrorOf(error)?.code ?? '')) throw error;
      throw new ConnectionLostError((this.lost = error as Error));
    });
    this.release(false);
    if (command !== 'COMMIT') throw this.swallowed();
  }

  /** Never throws, and does nothing once the transaction has ended. */
  async rollback(): Promise<void> {
    if (!this.client) return;
    // ROLLBACK would queue behind an open COPY for ever. Closing the connection rolls back as well.
    if (!this.isIdle) return this.release(true);
    const failed = await this.query('rollback').then(
      () => false,
      () => true,
    );
    this.release(failed);
  }

  private connected(): PoolClient {
    if (!this.client) throw new Error('The transaction has ended. Await every query before your function returns.');
    return this.client;
  }

  private release(destroy: boolean): void {
    // A closing connection can still emit errors, so it keeps its listener.
    if (!destroy) this.client?.off('error', this.onError);
    this.client?.release(destroy);
    this.client = undefined;
  }

  /** Carries no `cause`: the swallowed error would pass for that of whichever record came next. */
  private swallowed(): Error {
    const reason = this.lastFailure instanceof Error ? ` (${this.lastFailure.message})` : '';
    return new Error(
      `A statement failed${reason} and its error was caught, which leaves the transaction unusable. ` +
        'Let the error through, or run that statement inside ctx.db.transaction().',
    );
  }
}

/** Runs `work` in a transaction, and commits unless it throws. */
export async function inTransaction<T>(
  pool: Pool,
  work: (transaction: Transaction) => Promise<T>,
  prelude = BOOKKEEPING,
): Promise<T> {
  const [transaction] = await Transaction.begin(pool, prelude);
  try {
    const result = await work(transaction);
    await transaction.commit();
    return result;
  } finally {
    await transaction.rollback();
  }
}
