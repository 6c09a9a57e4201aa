import { Writable } from 'node:stream';
import type { Pool, PoolClient, QueryConfig, QueryResult, Submittable } from 'pg';
import { ConnectionLostError, SpoiltTransactionError, transactionEnded } from '../../errors.js';
import { type Ending, type Transaction as Contract, underSavepoint } from '../../transaction.js';
import { checkOut, distrust, sever } from './checkout.js';
import { connectionLost, endsConnection, postgresErrorOf, READ_ONLY, ReadOnlyError } from './errors.js';
import { disown, foundDirect, preparedOn } from './exclusive.js';
import { GREETING, type Greeting, greetingOf } from './pinned-settings.js';
import { frequent, inOneTrip, type Statement, type Trip } from './pipeline.js';
import { AS_TEXT, type Sql } from './sql.js';
import { watch } from './watchdog.js';

const IN_FAILED_TRANSACTION = '25P02';
const IDLE_TOO_LONG = '25P03';
const NO_SUCH_STATEMENT = '26000';
const READ_COMMITTED = 'isolation level read committed';
const BEGIN = { text: `begin ${READ_COMMITTED}` };
const GREET: Statement = { ...frequent(GREETING), types: AS_TEXT };
const LONGEST_TIMER = 2 ** 31 - 1;

export const LIMIT_SILENCE = "select set_config('idle_in_transaction_session_timeout', '10s', true)";
export const CHECK_DEFERRED = 'set constraints all immediate; set constraints all deferred';

/** A transaction, and the last result of the round trip that began it. */
export type Opened = [Transaction, QueryResult];

/**
 * One transaction on a connection of its own. Drizzle's `db.transaction` will not do: it reports success when Postgres
 * answered COMMIT with a rollback, and leaves a lost connection free to crash the process.
 */
export class Transaction implements Sql, Contract {
  readonly dialect = 'postgres';
  /** Why the connection is gone, if it is. */
  lost: ConnectionLostError | undefined;
  greeting!: Greeting;
  /** Finds what the connection is running in `pg_stat_activity`. */
  backend: string | undefined;
  /** Closes the connection at the end, since it carries something that must not reach the pool's next user. */
  isTainted = false;
  private client: PoolClient | undefined;
  private isEnding = false;
  /** Whether a statement has failed, and nothing has been rolled back since. */
  private isSpoilt = false;
  private pending = 0;
  private savepoints = 0;
  private latest: Promise<unknown> | undefined;
  private copy: Writable | undefined;
  private lastFailure: unknown;
  private readonly unwatch: () => void;
  private readonly onError = (error: unknown): void => void (this.lost ??= connectionLost(error));

  private constructor(
    readonly pool: Pool,
    client: PoolClient,
  ) {
    this.client = client;
    client.on('error', this.onError);
    this.unwatch = watch(pool, client, {
      // An open COPY that has been sent all there is waits for us, not we for it.
      isWaiting: () => (this.copy ? this.copy.writableLength > 0 || this.copy.writableEnded : this.pending > 0),
      backend: () => this.backend,
      giveUp: (reason) => this.abandon(connectionLost(reason)),
    });
  }

  /** Begins a transaction, with its settings pinned. `prelude` shares BEGIN's round trip. */
  static begin(pool: Pool, prelude: Statement[] = [], modes = READ_COMMITTED): Promise<Opened> {
    return Transaction.starting(pool, async (transaction) =>
      transaction.opened(await transaction.sendAll([{ text: `begin ${modes}` }, GREET, ...prelude])),
    );
  }

  /** Runs queries that change nothing, with the pinned settings and in one round trip. Gives the last one's result. */
  static read(pool: Pool, queries: Statement[]): Promise<QueryResult> {
    return Transaction.starting(pool, async (transaction) => {
      const greeting: Statement = { ...GREET, onResult: (result) => transaction.greet(result) };
      const results = await transaction.sendAll([BEGIN, greeting, ...queries, { text: 'rollback' }]);
      transaction.release(false);
      return results.at(-2)!;
    });
  }

  private static async starting<T>(pool: Pool, start: (transaction: Transaction) => Promise<T>): Promise<T> {
    for (let isFirst = true; ; isFirst = false) {
      const transaction = await Transaction.none(pool);
      try {
        return await start(transaction);
      } catch (error) {
        await transaction.rollback();
        // A connection may have died while it lay in the pool.
        if (!isFirst || !transaction.lost || transaction.greeting) throw error;
        distrust(pool);
      }
    }
  }

  /** A connection on which no transaction has begun. */
  static async none(pool: Pool): Promise<Transaction> {
    return new Transaction(pool, await checkOut(pool));
  }

  /** Closes the connection, so that no setting or lock made on it reaches the pool's next user. */
  discard(): void {
    this.release(true);
  }

  get isExclusive(): boolean {
    return this.client !== undefined && preparedOn(this.pool, this.client) !== undefined;
  }

  get isIdle(): boolean {
    return this.pending === 0 && !this.copy && !this.lost;
  }

  /** Closing the connection inside its transaction has a pooler drop it too. */
  assertWritable(): void {
    if (this.greeting.isReadOnly) throw this.abandon(new ReadOnlyError());
  }

  readonly query = ((config: string | QueryConfig, values?: unknown[]): Promise<QueryResult> =>
    // One that came after the COMMIT or ROLLBACK would commit by itself.
    this.isEnding ? Promise.reject(this.ended()) : this.send(config, values)) as Sql['query'];

  submit<Stream extends Submittable>(stream: Stream): Stream {
    if (this.isEnding || !this.client) throw this.ended();
    if (stream instanceof Writable) {
      this.copy = stream;
      // A COPY lasts as long as its chunk, which is not what a pool's query_timeout is for.
      Object.assign(stream, { query_timeout: LONGEST_TIMER });
      stream.once('finish', () => (this.copy = undefined));
      stream.once('error', (error) => {
        this.copy = undefined;
        if (endsConnection(error)) this.onError(error);
      });
    }
    return this.client.query(stream);
  }

  async lock(keys: bigint[]): Promise<void> {
    await this.query('select pg_advisory_xact_lock(key) from unnest($1::bigint[]) key', [keys.map(String)]);
  }

  async limitSilence(): Promise<void> {
    await this.query(LIMIT_SILENCE);
  }

  async checkDeferred(): Promise<void> {
    await this.query(CHECK_DEFERRED);
  }

  async savepoint(): Promise<Ending<QueryResult>> {
    const name = `towpath_${++this.savepoints}`;
    await this.query(`savepoint ${name}`);
    return async (keep) => [await this.query(`${keep ? '' : `rollback to ${name}; `}release ${name}`)].flat().at(-1)!;
  }

  async attempt<T>(work: () => Promise<T>): Promise<T> {
    return underSavepoint(await this.savepoint(), work);
  }

  async commit(): Promise<void> {
    if (this.isEnding) throw this.ended();
    this.isEnding = true;
    const { command } = await this.send('commit').catch((error: unknown) => this.failToCommit(error));
    this.release(this.isTainted);
    if (command !== 'COMMIT') throw new SpoiltTransactionError(this.lastFailure);
  }

  /** Runs `last` and commits in one round trip. Given a `prelude`, it tries to begin the next transaction in it too. */
  async commitAfter(last: Statement, prelude?: Statement[]): Promise<Opened | undefined> {
    if (this.isEnding) throw this.ended();
    this.isEnding = true;
    const ending = [last, { text: 'commit' }];
    const opening = prelude && !this.isTainted ? [BEGIN, GREET, ...prelude] : [];
    let done = 0;
    const results = await this.sendAll([...ending, ...opening], (count) => (done = count)).catch((error: unknown) =>
      done < ending.length ? this.failToCommit(error) : undefined,
    );
    if (!results || opening.length === 0 || this.lost) return void this.release(!results || this.isTainted);
    return new Transaction(this.pool, this.detach(false)!).opened(results.slice(ending.length));
  }

  async rollback(): Promise<void> {
    if (!this.client) return;
    this.isEnding = true;
    // ROLLBACK would queue behind an open COPY for ever. Closing the connection rolls back as well.
    if (!this.isIdle) return this.release(true);
    const failed = await this.send('rollback').then(
      () => false,
      () => true,
    );
    this.release(failed || this.isTainted);
  }

  blame(error: unknown): unknown {
    // Once a statement has failed, the server's own timeout for idleness is back, and may end what is lost anyway.
    const isAftermath = this.isSpoilt && postgresErrorOf(this.lost)?.code === IDLE_TOO_LONG;
    return isAftermath ? error : (this.lost ?? error);
  }

  private failToCommit(error: unknown): never {
    // Only a refusal by Postgres says that it did not happen.
    if (error instanceof SpoiltTransactionError || !/^(08|$)/.test(postgresErrorOf(error)?.code ?? '')) throw error;
    this.onError(error);
    throw this.lost!;
  }

  /** Takes the results from BEGIN's on. */
  private opened(results: QueryResult[]): Opened {
    this.greet(results[1]!);
    return [this, results.at(-1)!];
  }

  private greet({ rows }: QueryResult): void {
    const [{ greeting }] = rows as [{ greeting: string }];
    this.greeting = greetingOf(greeting, (this.client as { processID?: number } | undefined)?.processID);
    this.backend = this.greeting.backend;
    if (this.client && !this.greeting.isPooled) foundDirect(this.client);
  }

  private sendAll(statements: Statement[], onProgress?: Trip['onProgress']): Promise<QueryResult[]> {
    return this.exchange('', async (client) => {
      const prepared = preparedOn(this.pool, client);
      try {
        return await inOneTrip(client, statements, { prepared, onProgress });
      } catch (error) {
        if (!prepared || postgresErrorOf(error)?.code !== NO_SUCH_STATEMENT) throw error;
        // A user's DEALLOCATE, or a pooler that passes for Postgres.
        disown(this.pool);
        throw this.abandon(
          new ConnectionLostError('A connection has lost its prepared statements, so none are used now.'),
        );
      }
    });
  }

  private send(config: string | QueryConfig, values?: unknown[]): Promise<QueryResult> {
    return this.exchange(typeof config === 'string' ? config : config.text, (client) => client.query(config, values));
  }

  private async exchange<T>(text: string, run: (client: PoolClient) => Promise<T>): Promise<T> {
    const send = (): Promise<T> => this.exchangeNow(text, run);
    try {
      // Concurrent processors share the connection, and pg wants one statement at a time.
      return await (this.latest = this.pending++ === 0 ? send() : this.latest!.then(send, send));
    } catch (error) {
      const code = postgresErrorOf(error)?.code;
      if (code === IN_FAILED_TRANSACTION) throw new SpoiltTransactionError(this.lastFailure);
      if (code === READ_ONLY && this.greeting) this.assertWritable();
      if (endsConnection(error)) this.onError(error);
      throw this.lost ?? error;
    } finally {
      this.pending--;
    }
  }

  private async exchangeNow<T>(text: string, run: (client: PoolClient) => Promise<T>): Promise<T> {
    if (!this.client) throw this.ended();
    // Postgres would refuse it too, but has dropped the pinned settings: under exit_on_error, so would the connection.
    if (this.isSpoilt && !/^commit$|\brollback\b/i.test(text)) throw new SpoiltTransactionError(this.lastFailure);
    this.isSpoilt = false;
    try {
      return await run(this.client);
    } catch (error) {
      const code = postgresErrorOf(error)?.code;
      if (code !== IN_FAILED_TRANSACTION) this.lastFailure = error;
      this.isSpoilt = code !== undefined && this.greeting !== undefined;
      throw error;
    }
  }

  private abandon(reason: ConnectionLostError): ConnectionLostError {
    this.lost ??= reason;
    distrust(this.pool);
    this.release(true);
    return reason;
  }

  private ended(): Error {
    return this.lost ?? transactionEnded();
  }

  private release(destroy: boolean): void {
    // A closing connection can still emit errors, so it keeps its listener.
    const client = this.detach(destroy);
    client?.release(destroy);
    if (client && this.lost) sever(client);
  }

  private detach(keepsListening: boolean): PoolClient | undefined {
    const { client } = this;
    if (!client) return undefined;
    this.client = undefined;
    this.unwatch();
    if (!keepsListening) client.off('error', this.onError);
    return client;
  }
}
