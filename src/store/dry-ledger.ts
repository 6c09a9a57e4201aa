import type { ChunkEntry } from './audit.js';
import { takeMark } from './fence.js';
import { type Advance, type BudgetCheck, Ledger, type Shared } from './ledger.js';
import { Transaction } from '../databases/postgres/connection/transaction.js';

export const CHECK_CONSTRAINTS = 'set constraints all immediate; set constraints all deferred';

/**
 * A dry run's ledger. Its chunks are savepoints in one transaction that is never committed, so that each sees those
 * before it. Counts and rejects are committed on a second connection.
 */
export class DryLedger extends Ledger {
  /** Rolls each chunk back at its end instead, so that no row of a live table stays locked. */
  forgetsChunks = false;
  /** Whether chunks that were counted are not in the transaction: other partitions', or an earlier claim's. */
  hasForgotten = this.checkpoint.spec.value !== undefined || (this.checkpoint.claim > 1 && this.checkpoint.commits > 0);
  private work: Transaction | undefined;
  private hasCommitted = false;

  override async begin(): Promise<[Transaction, Shared]> {
    const [books, shared] = await super.begin();
    await books.rollback();
    this.hasForgotten ||= !this.work && this.hasCommitted;
    this.work ??= (await Transaction.begin(this.store.business.pool, takeMark(this.checkpoint)))[0];
    await this.work.query('savepoint towpath_chunk');
    return [this.work, shared];
  }

  override async commit(advance: Advance, entry?: ChunkEntry, checkBudget?: BudgetCheck): Promise<void> {
    await this.work!.query(CHECK_CONSTRAINTS);
    await super.begin();
    await super.commit(advance, entry, checkBudget);
    this.hasCommitted = true;
    await (this.forgetsChunks ? this.close() : this.work!.query('release towpath_chunk'));
  }

  override async rollback(): Promise<void> {
    await super.rollback();
    if (!this.work?.isIdle) return this.close();
    await this.work.query('rollback to towpath_chunk; release towpath_chunk').catch(() => this.close());
  }

  override async close(): Promise<void> {
    await super.rollback();
    await this.work?.rollback();
    this.work = undefined;
  }
}
