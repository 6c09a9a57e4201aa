// `ctx.db` in a tasklet with { transaction: false }.
import type { QueryConfig, QueryResult } from 'pg';
import { ConfigurationError, postgresErrorOf } from '../../../jobs/errors.js';
import { PIN_FOR_SESSION, type Settings } from '../connection/pinned-settings.js';
import { markOf, tagOf } from '../../../store/fence.js';
import type { Ledger } from '../../../store/ledger.js';
import type { Store } from '../../../store/store.js';
import { Transaction } from '../connection/transaction.js';
import type { Ending, Runner, Scope } from '../../calls.js';
import { PartySettings } from './party-settings.js';
import { Sequence } from '../../sequence.js';

/** "Cannot run inside a transaction block", and a procedure's COMMIT in one. */
const NEEDS_NO_TRANSACTION = ['25001', '2D000'];
const READ_ONLY = '25006';

export interface Autocommit extends Runner {
  /** Whether it has a session of its own, so that BEGIN and COMMIT statements can be sent as they are. */
  readonly hasSession: boolean;
  readonly isBusy: boolean;
  close(): Promise<void>;
}

export async function autocommit(store: Store, ledger: Ledger, settings: Settings): Promise<Autocommit> {
  const [{ greeting }] = await ledger.begin();
  await ledger.rollback();
  return greeting.isPooled ? new BehindPooler(store, ledger, settings) : OwnSession.open(store, ledger, settings);
}

/** A connection that is closed afterwards, so the tasklet may set and lock what it likes. */
class OwnSession implements Autocommit {
  readonly hasSession = true;

  private constructor(
    private readonly connection: Transaction,
    private readonly ledger: Ledger,
  ) {}

  static async open(store: Store, ledger: Ledger, settings: Settings): Promise<OwnSession> {
    const connection = await Transaction.none(store.business.pool);
    const mark = markOf(ledger.checkpoint);
    try {
      const { rows } = await connection.query<{ pid: number }>(
        `${PIN_FOR_SESSION}, pg_advisory_lock_shared(${mark}), pg_backend_pid() as pid,
          set_config('default_transaction_isolation', 'read committed', false)`,
      );
      connection.backend = `pid = ${Number(rows[0]!.pid)} and pid in (select pid from pg_locks where locktype = 'advisory'
        and ((classid::bigint << 32) | objid::bigint) = ${mark})`;
      for (const pair of settings) await connection.query('select set_config($1, $2, false)', pair);
      return new OwnSession(connection, ledger);
    } catch (error) {
      connection.discard();
      throw error;
    }
  }

  get isBusy(): boolean {
    return !this.connection.isIdle;
  }

  async query(_: Scope, config: string | QueryConfig, values?: unknown[]): Promise<QueryResult> {
    return this.connection.query(config, values).catch(async (error: unknown) => {
      // Throws if it is the server that takes no writes, and not a transaction of the tasklet's.
      if (postgresErrorOf(error)?.code === READ_ONLY) await this.ledger.begin().finally(() => this.ledger.rollback());
      throw error;
    });
  }

  async begin(scope: Scope, modes: string, depth: number): Promise<Ending> {
    const name = `towpath_${depth}`;
    await this.query(
      scope,
      depth === 0 ? `begin ${modes}` : `savepoint ${name}${modes && `; set transaction ${modes}`}`,
    );
    return async (keep) => {
      const undo = (): Promise<QueryResult> =>
        this.query(scope, depth === 0 ? 'rollback' : `rollback to ${name}; release ${name}`);
      if (!keep) return undo();
      // Postgres would answer COMMIT with a rollback, and no error, if a statement had failed.
      return this.query(scope, depth === 0 ? 'select; commit' : `release ${name}`).catch((error: Error) =>
        undo().then(() => Promise.reject(error)),
      );
    };
  }

  close(): Promise<void> {
    return Promise.resolve(this.connection.discard());
  }
}

/**
 * A pooler may give each statement another session, which then serves other applications. So each gets a transaction,
 * which carries the tasklet's settings and leaves none behind.
 */
class BehindPooler implements Autocommit {
  readonly hasSession = false;
  private readonly rooms: PartySettings;
  private connection: Transaction | undefined;
  private isInTransaction = false;
  private isClosed = false;
  private readonly sequence = new Sequence();

  constructor(
    private readonly store: Store,
    private readonly ledger: Ledger,
    settings: Settings,
  ) {
    this.rooms = new PartySettings(settings, store.business.isOurPool);
  }

  get isBusy(): boolean {
    return this.connection?.isIdle === false;
  }

  query(scope: Scope, config: string | QueryConfig, values?: unknown[]): Promise<QueryResult> {
    return this.sequence.run(async () => {
      if (this.isInTransaction) return this.rooms.query(scope, config, values);
      const end = await this.open('');
      try {
        const result = await this.rooms.query(scope, config, values);
        await end(true);
        return result;
      } catch (error) {
        await end(false);
        if (!NEEDS_NO_TRANSACTION.includes(postgresErrorOf(error)?.code ?? '')) throw error;
        scope.check();
        return this.bare(typeof config === 'string' ? { text: config } : config, values);
      }
    });
  }

  begin(scope: Scope, modes: string, depth: number): Promise<Ending> {
    return this.sequence.run(async () => {
      const endReal = depth === 0 ? await this.open(modes) : undefined;
      // The savepoint ends what is set locally within it.
      const end = await this.rooms.begin(scope, endReal ? '' : modes, depth).catch(async (error: unknown) => {
        await endReal?.(false);
        throw error;
      });
      return (keep) =>
        this.sequence.run(async () => {
          try {
            const result = await end(keep);
            await endReal?.(keep);
            return result;
          } finally {
            await endReal?.(false);
          }
        });
    });
  }

  async close(): Promise<void> {
    this.isClosed = true;
    this.rooms.cut();
    await this.connection?.rollback();
  }

  private async open(modes: string): Promise<(keep: boolean) => Promise<void>> {
    const level = /isolation/i.test(modes) ? '' : 'isolation level read committed ';
    const transaction = await this.use((await this.ledger.beginApart(level + modes))[0]);
    this.rooms.enter(transaction);
    this.isInTransaction = true;
    return async (keep) => {
      this.isInTransaction = false;
      if (keep) {
        await this.rooms.adopt('processor');
        await this.rooms.leave();
        return transaction.commit();
      }
      this.rooms.cut();
      return transaction.rollback();
    };
  }

  /** It can take no lock that would end with it, so a successor knows it by a comment. */
  private async bare(config: QueryConfig, values: unknown[] | undefined): Promise<QueryResult> {
    if (this.rooms.givenTo('processor').size > 0) {
      throw new ConfigurationError(
        'Behind a pooler, what was set through ctx.db or .settings() cannot hold for a statement that runs outside a ' +
          'transaction. Leave the setting out, or give this worker a direct connection to Postgres.',
      );
    }
    const tag = tagOf(this.ledger.checkpoint);
    const connection = await this.use(await Transaction.none(this.store.business.pool));
    connection.backend = `state = 'active' and starts_with(query, '${tag}')`;
    return connection.query({ ...config, text: `${tag} ${config.text}` }, values).finally(() => connection.discard());
  }

  private async use(connection: Transaction): Promise<Transaction> {
    if (!this.isClosed) return (this.connection = connection);
    await connection.rollback();
    throw new Error('ctx.db was used after its tasklet had ended. Await every query before your function returns.');
  }
}
