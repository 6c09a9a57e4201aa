import { and, isNull, sql } from 'drizzle-orm';
import pg from 'pg';
import type { Failure } from '../jobs/result.js';
import type { Sql } from '../databases/postgres/connection/sql.js';
import { type AuditedReject, type AuditWriter, auditWriter, type ChunkEntry, chunkValues } from './audit.js';
import { auditAhead, claimAudit } from './audit-apart.js';
import { HEAD, ofStep } from './checkpoints.js';
import { fromStored, toStored } from '../databases/postgres/connection/repertoire.js';
import { claim, evict, FencedError, isOwned, type Place, takeMark } from './fence.js';
import { bind, type Database, type Store } from './store.js';
import type { Checkpoint } from './tables.js';
import {
  BOOKKEEPING,
  inTransaction,
  Transaction,
  UNLESS_SILENT,
} from '../databases/postgres/connection/transaction.js';

const COUNTED = ['itemsRead', 'itemsWritten', 'itemsFiltered', 'errorsSkipped'] as const;
const NUMBERS = [...COUNTED, 'commits', 'rollbacks', 'retries', 'estimate', 'state'] as const;
const DOCUMENTS = ['cursor', 'writerState', 'result', 'notes'] as const;

type Prepared = { execute(values: Record<string, unknown>): Promise<pg.QueryResult> };

/** What a commit may change, besides the counts. */
export type Advance = Partial<Pick<Checkpoint, 'state' | 'estimate' | (typeof DOCUMENTS)[number]>>;

/** What the step's partitions share, as it was when the transaction began. */
export type Shared = Pick<Checkpoint, 'budgetUsed' | 'failure'>;

/** Called inside the transaction with the skips used before this chunk, over all partitions. Throws to refuse. */
export type BudgetCheck = (usedBefore: number) => void;

/** One claim on one partition: the transactions in which its work and its checkpoint commit together. */
export class Ledger {
  protected transaction: Transaction | undefined;
  private readonly db: Database;
  private readonly audit: AuditWriter;
  private readonly save: Prepared;
  /** The same with the chunk's audit row, in one round trip. */
  private readonly saveAudited: Prepared;
  private readonly prelude: string;

  constructor(
    protected readonly store: Store,
    /** As last committed, but for `rollbacks`, `retries` and `notes`, which wait here for the next commit. */
    public checkpoint: Checkpoint,
  ) {
    const { checkpoints } = store.tables;
    const query = (config: pg.QueryConfig, values?: unknown[]): Promise<unknown> =>
      this.transaction!.query(config, values);
    const { pool } = store.business;
    this.db = bind({ pool, query: query as Sql['query'] });
    this.audit = auditWriter(store, this.db, checkpoint);
    const values = Object.fromEntries([...NUMBERS, ...DOCUMENTS].map((key) => [key, sql`${sql.placeholder(key)}`]));
    const saving = (db: Pick<Database, 'update'>): Prepared =>
      db.update(checkpoints).set(values).where(isOwned(store, checkpoint)).prepare('');
    this.save = saving(this.db);
    this.saveAudited = saving(this.db.with(this.db.$with('audited').as(this.audit.chunk)));
    const { instanceId, executionId, step, partition } = checkpoint;
    const table = `${pg.escapeIdentifier(store.schema)}.checkpoints`;
    this.prelude = `${takeMark(checkpoint)};
      select head.budget_used::text, head.failure::text from ${table} own join ${table} head using (instance_id, step)
      where instance_id = '${instanceId}' and step = ${pg.escapeLiteral(toStored(pool, step))} and head.partition = ${HEAD}
        and own.partition = ${partition} and own.execution_id = ${executionId} and own.claim = ${checkpoint.claim} and not own.closed`;
  }

  /** Takes the partition over from whoever had it. */
  static async claim(store: Store, place: Place): Promise<Checkpoint> {
    const checkpoint = await claim(store, place);
    await claimAudit(store, checkpoint);
    return checkpoint;
  }

  /** Begins the transaction that `commit` ends. */
  async begin(): Promise<[Transaction, Shared]> {
    const begun = await this.beginApart();
    [this.transaction] = begun;
    return begun;
  }

  /** Begins a transaction that a successor can end, having checked that the claim still stands. */
  async beginApart(modes?: string): Promise<[Transaction, Shared]> {
    const { pool } = this.store.business;
    const [transaction, result] = await Transaction.begin(pool, this.prelude, modes);
    transaction.assertWritable();
    const [head] = (result?.rows ?? []) as { budget_used: string; failure: string | null }[];
    if (!head) {
      await transaction.rollback();
      throw new FencedError();
    }
    const failure = fromStored(pool, JSON.parse(head.failure ?? 'null') as Failure | null);
    return [transaction, { budgetUsed: Number(head.budget_used), failure }];
  }

  /** Commits the work with its audit rows and the checkpoint. `entry` is left out when no record was read. */
  async commit(advance: Advance, entry?: ChunkEntry, checkBudget?: BudgetCheck): Promise<void> {
    const { store, checkpoint } = this;
    const next = { ...checkpoint, ...advance };
    if (entry) {
      for (const key of COUNTED) next[key] += entry[key];
      next.commits++;
    }
    const isApart = store.audit !== store.business;
    if (isApart) await auditAhead(store, checkpoint, entry);
    else if (entry) await this.audit.rejects(next.commits, entry.rejects);
    if (entry?.errorsSkipped) checkBudget?.(await this.spendBudget(entry.errorsSkipped));

    const documents = Object.fromEntries(DOCUMENTS.map((key) => [key, JSON.stringify(next[key])]));
    const { rowCount } = await (entry && !isApart
      ? this.saveAudited.execute({ ...next, ...documents, ...chunkValues(next.commits, entry) })
      : this.save.execute({ ...next, ...documents }));
    if (rowCount !== 1) throw new FencedError();
    await this.transaction!.commit();
    this.checkpoint = next;
  }

  async rollback(): Promise<void> {
    await this.transaction?.rollback();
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
    if (isOwner) await evict(this.store.business.pool, [this.checkpoint]);
  }

  /** Stores rollbacks, retries and notes, when no commit is coming to carry them. */
  async saveAttempts(db: Database = this.store.business.db): Promise<void> {
    const { rollbacks, retries, notes } = this.checkpoint;
    const { rowCount } = await db
      .update(this.store.tables.checkpoints)
      .set({ rollbacks, retries, notes })
      .where(isOwned(this.store, this.checkpoint));
    if (rowCount !== 1) throw new FencedError();
  }

  /** Fails the step, which stops its other partitions at their next chunk. Returns the step's first cause. */
  async fail(failure: Failure, reject: AuditedReject | undefined): Promise<Failure> {
    const { store, checkpoint } = this;
    const { checkpoints } = store.tables;
    const head = ofStep(store, checkpoint.instanceId, checkpoint.step, HEAD);
    const audit = async (db: Database): Promise<void> =>
      reject && auditWriter(store, db, checkpoint).rejects(checkpoint.commits + 1, [{ ...reject, fatal: true }]);
    const earlier = await inTransaction(
      store.business.pool,
      async (transaction) => {
        const db = bind(transaction);
        const { rowCount } = await db
          .update(checkpoints)
          .set({ failure })
          .where(and(head, isNull(checkpoints.failure)));
        await this.saveAttempts(db);
        if (rowCount === 0)
          return (await db.select({ failure: checkpoints.failure }).from(checkpoints).where(head))[0]?.failure;
        await audit(store.audit === store.business ? db : store.audit.db);
        return undefined;
      },
      `${BOOKKEEPING}; ${takeMark(checkpoint)}`,
    );
    return earlier ?? failure;
  }

  /** The head's row lock puts the partitions' skips in one order, which makes the budget exact. */
  private async spendBudget(skips: number): Promise<number> {
    const { checkpoints } = this.store.tables;
    const [head] = await this.db
      .update(checkpoints)
      .set({ budgetUsed: sql`${checkpoints.budgetUsed} + ${skips}` })
      .where(ofStep(this.store, this.checkpoint.instanceId, this.checkpoint.step, HEAD))
      // Partitions that wait for this lock may fill every slot in which a successor could run.
      .returning({ used: checkpoints.budgetUsed, limit: sql.raw(UNLESS_SILENT) });
    if (!head) throw new FencedError();
    return head.used - skips;
  }
}
