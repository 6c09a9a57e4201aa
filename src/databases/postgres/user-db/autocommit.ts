// `ctx.db` in a tasklet with { transaction: false }.
import type { Pool, QueryConfig, QueryResult } from 'pg';
import { ConfigurationError } from '../../../jobs/errors.js';
import { Calls, type Scope } from '../../calls.js';
import { Sequence } from '../../sequence.js';
import type { Autocommit, Claim, Settings, StepOptions } from '../../step-connection.js';
import { postgresErrorOf, READ_ONLY } from '../connection/errors.js';
import { tagOf } from '../connection/marks.js';
import { PIN_FOR_SESSION } from '../connection/pinned-settings.js';
import { Transaction } from '../connection/transaction.js';
import { type Ending, type Runner, userDatabase } from './drizzle.js';
import { SharedTransaction } from './shared-transaction.js';

/** "Cannot run inside a transaction block", and a procedure's COMMIT in one. */
const NEEDS_NO_TRANSACTION = ['25001', '2D000'];

interface Site {
  pool: Pool;
  isOurPool: boolean;
  claim: Claim;
}

export async function autocommit(site: Site, { settings, drizzle, patience }: StepOptions): Promise<Autocommit> {
  const probe = (await site.claim.begin()) as Transaction;
  await probe.rollback();
  const { isPooled } = probe.greeting;
  const runner = isPooled ? new BehindPooler(site, settings) : await OwnSession.open(site, settings);
  const calls = new Calls<[string | QueryConfig, unknown[]?], QueryResult>(runner, patience);
  // In a session of its own, BEGIN and COMMIT statements can be sent as they are.
  const db = userDatabase(drizzle, calls, 'processor', !isPooled);
  return { calls, db, isBusy: () => runner.isBusy, close: () => runner.close() };
}

/** A connection that is closed afterwards, so the tasklet may set and lock what it likes. */
class OwnSession implements Runner {
  private constructor(
    private readonly connection: Transaction,
    private readonly claim: Claim,
  ) {}

  static async open({ pool, claim }: Site, settings: Settings): Promise<OwnSession> {
    const connection = await Transaction.none(pool);
    const { mark } = claim;
    try {
      const { rows } = await connection.query<{ pid: number }>(
        `${PIN_FOR_SESSION}, pg_advisory_lock_shared(${mark}), pg_backend_pid() as pid,
          set_config('default_transaction_isolation', 'read committed', false)`,
      );
      connection.backend = `pid = ${Number(rows[0]!.pid)} and pid in (select pid from pg_locks where locktype = 'advisory'
        and ((classid::bigint << 32) | objid::bigint) = ${mark})`;
      for (const pair of settings) await connection.query('select set_config($1, $2, false)', pair);
      return new OwnSession(connection, claim);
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
      if (postgresErrorOf(error)?.code === READ_ONLY) await (await this.claim.begin()).rollback();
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
class BehindPooler implements Runner {
  private readonly shared: SharedTransaction;
  private connection: Transaction | undefined;
  private isInTransaction = false;
  private isClosed = false;
  private readonly sequence = new Sequence();

  constructor(
    private readonly site: Site,
    settings: Settings,
  ) {
    this.shared = new SharedTransaction(settings, site.isOurPool);
  }

  get isBusy(): boolean {
    return this.connection?.isIdle === false;
  }

  query(scope: Scope, config: string | QueryConfig, values?: unknown[]): Promise<QueryResult> {
    return this.sequence.run(async () => {
      if (this.isInTransaction) return this.shared.query(scope, config, values);
      const end = await this.open('');
      try {
        const result = await this.shared.query(scope, config, values);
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
      const end = await this.shared.begin(scope, endReal ? '' : modes, depth).catch(async (error: unknown) => {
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
    this.shared.cut();
    await this.connection?.rollback();
  }

  private async open(modes: string): Promise<(keep: boolean) => Promise<void>> {
    const level = /isolation/i.test(modes) ? '' : 'isolation level read committed ';
    const transaction = await this.use((await this.site.claim.begin(level + modes)) as Transaction);
    this.shared.enter(transaction);
    this.isInTransaction = true;
    return async (keep) => {
      this.isInTransaction = false;
      if (keep) {
        await this.shared.adopt('processor');
        await this.shared.leave();
        return transaction.commit();
      }
      this.shared.cut();
      return transaction.rollback();
    };
  }

  /** It can take no lock that would end with it, so a successor knows it by a comment. */
  private async bare(config: QueryConfig, values: unknown[] | undefined): Promise<QueryResult> {
    if (this.shared.givenTo('processor').size > 0) {
      throw new ConfigurationError(
        'Behind a pooler, what was set through ctx.db or .settings() cannot hold for a statement that runs outside a ' +
          'transaction. Leave the setting out, or give this worker a direct connection to Postgres.',
      );
    }
    const tag = tagOf(this.site.claim.mark);
    const connection = await this.use(await Transaction.none(this.site.pool));
    connection.backend = `state = 'active' and starts_with(query, '${tag}')`;
    return connection.query({ ...config, text: `${tag} ${config.text}` }, values).finally(() => connection.discard());
  }

  private async use(connection: Transaction): Promise<Transaction> {
    if (!this.isClosed) return (this.connection = connection);
    await connection.rollback();
    throw new Error('ctx.db was used after its tasklet had ended. Await every query before your function returns.');
  }
}
