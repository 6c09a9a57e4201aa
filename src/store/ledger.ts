import { aliasedTable, and, eq, getTableColumns, gt, isNull, sql } from 'drizzle-orm';
import { type Commit, commitInSteps, type LastWrites } from '../databases/commit.js';
import { lockKey } from '../databases/lock-key.js';
import type { StoreDb } from '../databases/store-kit.js';
import type { BeginOptions, Begun, Transaction } from '../databases/transaction.js';
import { type Failure, sumCounts } from '../jobs/result.js';
import type { FinishedStep } from '../jobs/writer.js';
import { type AuditedReject, auditRejects, type ChunkEntry, chunkRow, withReasons } from './audit.js';
import { auditAhead, claimAudit } from './audit-apart.js';
import { HEAD, ofStep, stepState, summaryOf } from './checkpoints.js';
import { claim, FencedError, isOwned, markOf, type Place } from './fence.js';
import { inTransaction } from './in-transaction.js';
import type { Store } from './store.js';
import type { Checkpoint } from './tables.js';

const COUNTED = ['itemsRead', 'itemsWritten', 'itemsFiltered', 'errorsSkipped'] as const;
const NUMBERS = [...COUNTED, 'commits', 'rollbacks', 'retries', 'estimate', 'state'] as const;
const DOCUMENTS = ['cursor', 'writerState', 'result', 'notes'] as const;

/** The audit row's placeholders, apart from the checkpoint's. */
const audited = (key: string): string => `audited_${key}`;

/** What a commit may change, besides the counts. */
export type Advance = Partial<Pick<Checkpoint, 'state' | 'estimate' | (typeof DOCUMENTS)[number]>>;

/** What the step's partitions share, as it was when the transaction began. */
export type Shared = Pick<Checkpoint, 'budgetUsed' | 'failure'>;

/** Called inside the transaction with the skips used before this chunk, over all partitions. Throws to refuse. */
export type BudgetCheck = (usedBefore: number) => void;

/** One claim on one partition: the transactions in which its work and its checkpoint commit together. */
export class Ledger {
  readonly mark: bigint;
  protected transaction: Transaction | undefined;
  private readonly db: StoreDb;
  /** Its query gives what the partitions share, if the claim still stands. */
  private readonly beginning: BeginOptions;
  /** In the round trip of the last commit. */
  private begunEarly: Begun | undefined;
  private readonly save: Commit;
  /** The same with the chunk's audit row. */
  private readonly saveAudited: Commit;

  constructor(
    protected readonly store: Store,
    /** As last committed, but for `rollbacks`, `retries` and `notes`, which wait here for the next commit. */
    public checkpoint: Checkpoint,
  ) {
    const { checkpoints, steps } = store.tables;
    const current = (): Transaction => this.transaction!;
    this.mark = markOf(checkpoint);
    this.db = store.business.bind(current);

    const head = aliasedTable(checkpoints, 'head');
    const isHead = and(
      eq(head.instanceId, checkpoints.instanceId),
      eq(head.step, checkpoints.step),
      eq(head.partition, HEAD),
    );
    const where = isOwned(store, checkpoint);
    const first = this.db
      .select({ budgetUsed: head.budgetUsed, failure: head.failure })
      .from(checkpoints)
      .innerJoin(head, isHead)
      .where(where)
      .getSQL();
    this.beginning = { mark: this.mark, first };

    const set = Object.fromEntries([...NUMBERS, ...DOCUMENTS].map((key) => [key, sql`${sql.placeholder(key)}`]));
    const row = Object.fromEntries(
      Object.keys(getTableColumns(steps)).map((key) => [key, sql.placeholder(audited(key))]),
    );
    const update = { table: checkpoints, set, where };
    const prepare = (writes: LastWrites): Commit =>
      store.business.prepareCommit?.(current, writes) ?? commitInSteps(store.business, current, writes);
    this.save = prepare({ update });
    this.saveAudited = prepare({ update, insert: { table: steps, row } });
  }

  /** Takes the partition over from whoever had it. */
  static async claim(store: Store, place: Place): Promise<Checkpoint> {
    const checkpoint = await claim(store, place);
    await claimAudit(store, checkpoint);
    return checkpoint;
  }

  /** Begins the transaction that `commit` ends. */
  async begin(): Promise<[Transaction, Shared]> {
    const { begunEarly } = this;
    this.begunEarly = undefined;
    const begun = await (begunEarly ? this.checked(begunEarly) : this.beginApart());
    [this.transaction] = begun;
    return begun;
  }

  /** Begins a transaction that a successor can end, having checked that the claim still stands. */
  async beginApart(modes?: string): Promise<[Transaction, Shared]> {
    return this.checked(await this.store.business.begin({ ...this.beginning, modes }));
  }

  /**
   * Commits the work with its audit rows and the checkpoint. `chunk` is left out when no record was read. `goesOn` says
   * that `begin` or `close` comes next, with no wait between.
   */
  async commit(advance: Advance, chunk?: ChunkEntry, checkBudget?: BudgetCheck, goesOn = false): Promise<void> {
    const { store, checkpoint } = this;
    const entry = chunk && withReasons(chunk);
    const next = { ...checkpoint, ...advance };
    if (entry) {
      for (const key of COUNTED) next[key] += entry[key];
      next.commits++;
    }
    const isApart = store.audit !== store.business;
    if (isApart) await auditAhead(store, checkpoint, entry);
    else if (entry) await auditRejects(store, this.db, checkpoint, entry.rejects);
    if (entry?.errorsSkipped) checkBudget?.(await this.spendBudget(entry.errorsSkipped));

    const values: Record<string, unknown> = { ...next };
    for (const key of DOCUMENTS) values[key] = JSON.stringify(next[key]);
    const row = entry && !isApart ? chunkRow(checkpoint, entry) : undefined;
    for (const [key, value] of Object.entries(row ?? {})) values[audited(key)] = value;
    const committed = await (row ? this.saveAudited : this.save)(values, goesOn ? this.beginning : undefined);
    if (!committed) throw new FencedError();
    this.checkpoint = next;
    this.begunEarly = committed.next;
  }

  /** In the open transaction: the writer that this partition was begun with, or else that another one was. */
  async firstWriter(): Promise<Checkpoint['writerState']> {
    const { instanceId, step, spec, writerState } = this.checkpoint;
    if (writerState.kind !== undefined || spec.value === undefined) return writerState;
    const { checkpoints } = this.store.tables;
    const [other] = await this.db
      .select({ writerState: checkpoints.writerState })
      .from(checkpoints)
      .where(and(ofStep(this.store, instanceId, step), gt(checkpoints.commits, 0)))
      .limit(1);
    return other?.writerState ?? writerState;
  }

  /** For a drained partition, in its open transaction: the whole step, if this is the last that is not done. */
  async finishedStep(): Promise<FinishedStep | undefined> {
    const { instanceId, step, partition } = this.checkpoint;
    // Two that end together must not each leave it to the other.
    await this.transaction!.lock([lockKey(instanceId, step, 'finish')]);
    const { partitions } = (await stepState(this.store, instanceId, step, this.db))!;
    if (partitions.some((other) => other.partition !== partition && other.state !== 'done')) return undefined;
    const states = partitions.map(({ writerState }) => writerState.value);
    return { ...sumCounts(partitions), ...summaryOf(partitions), states };
  }

  /** `freeConnection` ends what a writer has under way, for a ledger that must keep its connection. */
  rollback(freeConnection?: () => unknown): Promise<void>;
  async rollback(): Promise<void> {
    const { begunEarly } = this;
    this.begunEarly = undefined;
    await (begunEarly?.[0] ?? this.transaction)?.rollback();
  }

  /** Rolls back whatever is open. */
  close(): Promise<void> {
    return this.rollback();
  }

  /** Ends the open transaction from outside, which stops a statement that is running or waiting for a lock. */
  async interrupt(): Promise<void> {
    const { checkpoints } = this.store.tables;
    // A successor holds the same mark, and has ended this transaction itself.
    const isOwner = await this.store.business.db.$count(checkpoints, isOwned(this.store, this.checkpoint));
    if (isOwner) await this.store.business.evict([this.mark]);
  }

  /** Stores rollbacks, retries and notes, when no commit is coming to carry them. */
  async saveAttempts(db: StoreDb = this.store.business.db): Promise<void> {
    const { rollbacks, retries, notes } = this.checkpoint;
    const saved = await db
      .update(this.store.tables.checkpoints)
      .set({ rollbacks, retries, notes })
      .where(isOwned(this.store, this.checkpoint));
    if (this.store.business.kit.matched(saved) !== 1) throw new FencedError();
  }

  /** Fails the step, which stops its other partitions at their next chunk. Returns the step's first cause. */
  async fail(failure: Failure, reject: AuditedReject | undefined): Promise<Failure> {
    const { store, checkpoint } = this;
    const { checkpoints } = store.tables;
    const head = ofStep(store, checkpoint.instanceId, checkpoint.step, HEAD);
    const record = async (db: StoreDb): Promise<Failure> => {
      const marked = await db
        .update(checkpoints)
        .set({ failure })
        .where(and(head, isNull(checkpoints.failure)));
      await this.saveAttempts(db);
      if (store.business.kit.matched(marked) === 0)
        return (await db.select({ failure: checkpoints.failure }).from(checkpoints).where(head))[0]?.failure ?? failure;
      const audit = store.audit === store.business ? db : store.audit.db;
      if (reject) await auditRejects(store, audit, checkpoint, [{ ...reject, fatal: true }]);
      return failure;
    };
    return inTransaction(store.business, record, { mark: this.mark });
  }

  private async checked([transaction, [head]]: Begun): Promise<[Transaction, Shared]> {
    transaction.assertWritable();
    if (!head) {
      await transaction.rollback();
      throw new FencedError();
    }
    const failure = JSON.parse(head.failure ?? 'null') as Failure | null;
    return [transaction, { budgetUsed: Number(head.budget_used), failure }];
  }

  /** The head's row lock puts the partitions' skips in one order, which makes the budget exact. */
  private async spendBudget(skips: number): Promise<number> {
    const { store, checkpoint } = this;
    const { checkpoints } = store.tables;
    // Partitions that wait for this lock may fill every slot in which a successor could run.
    await this.transaction!.limitSilence();
    const [head] = await store.business.kit.updateReturning(this.db, checkpoints, {
      set: { budgetUsed: sql`${checkpoints.budgetUsed} + ${skips}` },
      where: ofStep(store, checkpoint.instanceId, checkpoint.step, HEAD),
      fields: { used: checkpoints.budgetUsed },
    });
    if (!head) throw new FencedError();
    return head.used - skips;
  }
}
