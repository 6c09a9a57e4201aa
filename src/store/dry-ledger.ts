import type { Ending, Transaction } from '../databases/transaction.js';
import type { ChunkEntry } from './audit.js';
import { type Advance, type BudgetCheck, Ledger, type Shared } from './ledger.js';
import type { Checkpoint } from './tables.js';

/**
 * A dry run's ledger. Its chunks are savepoints in one transaction that is never committed, so that each sees those
 * before it. Counts and rejects are committed on a second connection.
 */
export class DryLedger extends Ledger {
  /** Rolls each chunk back at its end instead, so that no row of a live table stays locked. */
  forgetsChunks = false;
  /** The second connection could write nothing while the first has. */
  private readonly takesTurns = this.store.business.hasOneWriter ?? false;
  /** Called as a chunk begins that cannot see all those that were counted. */
  onForgotten: (() => void) | undefined;
  /** Other partitions' chunks, and an earlier claim's, are not in the transaction. */
  private hasForgotten =
    this.checkpoint.spec.value !== undefined || (this.checkpoint.claim > 1 && this.checkpoint.commits > 0);
  private work: Transaction | undefined;
  private endChunk: Ending | undefined;
  private hasCommitted = false;

  override async begin(): Promise<[Transaction, Shared]> {
    const [books, shared] = await super.begin();
    await books.rollback();
    this.hasForgotten ||= !this.work && this.hasCommitted;
    if (this.hasForgotten) this.onForgotten?.();
    this.work ??= (await this.store.business.begin({ mark: this.mark }))[0];
    this.endChunk = await this.work.savepoint();
    return [this.work, shared];
  }

  override async commit(advance: Advance, entry?: ChunkEntry, checkBudget?: BudgetCheck): Promise<void> {
    await this.work!.checkDeferred();
    if (this.takesTurns) await this.close();
    await super.begin();
    await super.commit(advance, entry, checkBudget);
    this.hasCommitted = true;
    await (this.forgetsChunks || this.takesTurns ? this.close() : this.endChunk!(true));
  }

  override firstWriter(): Promise<Checkpoint['writerState']> {
    return Promise.resolve(this.checkpoint.writerState);
  }

  override finishedStep(): Promise<undefined> {
    return Promise.resolve(undefined);
  }

  override async rollback(freeConnection?: () => unknown): Promise<void> {
    // That costs less than losing the connection, and all earlier chunks with it.
    await Promise.allSettled([freeConnection?.(), super.rollback()]);
    if (this.takesTurns || !this.work?.isIdle || !this.endChunk) return this.close();
    await this.endChunk(false).catch(() => this.close());
  }

  override async close(): Promise<void> {
    await super.rollback();
    await this.work?.rollback();
    this.work = this.endChunk = undefined;
  }
}
