// When the audit tables have a database of their own, a chunk's audit rows are committed just ahead of the chunk.
// Those of a chunk that then fails to commit are trimmed by the next chunk, the next owner, or the execution's end.
import { and, eq, gt, not, sql } from 'drizzle-orm';
import { auditWriter, type ChunkEntry, chunkValues } from './audit.js';
import { HEAD } from './checkpoints.js';
import { FencedError, takeMark, takeOver } from './fence.js';
import { bind, type Database, type Store } from './store.js';
import type { Checkpoint } from './tables.js';
import { BOOKKEEPING, inTransaction } from '../databases/postgres/connection/transaction.js';

/** Deletes what stands ahead of the checkpoint, unless a later claim is known here. Returns whether none is. */
async function trim({ tables }: Store, db: Database, checkpoint: Checkpoint): Promise<boolean> {
  const { executionId, step, partition, claim, commits } = checkpoint;
  const { claims, steps, stepExceptions } = tables;
  const { rowCount } = await db
    .insert(claims)
    .values({ executionId, step, partition, claim })
    .onConflictDoUpdate({
      target: [claims.executionId, claims.step, claims.partition],
      set: { claim },
      setWhere: sql`${claims.claim} <= ${claim}`,
    });
  if (rowCount === 0) return false;
  for (const table of [steps, stepExceptions]) {
    const isAhead = and(
      eq(table.executionId, executionId),
      eq(table.step, step),
      eq(table.partition, partition),
      gt(table.chunk, commits),
    );
    await db.delete(table).where(table === steps ? isAhead : and(isAhead, not(stepExceptions.fatal)));
  }
  return true;
}

/** Repeats a claim in the audit database. */
export async function claimAudit(store: Store, checkpoint: Checkpoint): Promise<void> {
  if (store.audit === store.business) return;
  if (!(await takeOver(store.audit.pool, [checkpoint], (db) => trim(store, db, checkpoint)))) throw new FencedError();
}

/** `checkpoint` is as last committed. */
export async function auditAhead(store: Store, checkpoint: Checkpoint, entry: ChunkEntry | undefined): Promise<void> {
  await inTransaction(
    store.audit.pool,
    async (transaction) => {
      const db = bind(transaction);
      if (!(await trim(store, db, checkpoint))) throw new FencedError();
      if (!entry) return;
      const audit = auditWriter(store, db, checkpoint);
      await audit.chunk.execute(chunkValues(checkpoint.commits + 1, entry));
      await audit.rejects(checkpoint.commits + 1, entry.rejects);
    },
    `${BOOKKEEPING}; ${takeMark(checkpoint)}`,
  );
}

/** Fences off an execution's audit rows for good. `checkpoints` are closed already. */
export async function sealAudit(store: Store, checkpoints: Checkpoint[]): Promise<void> {
  if (store.audit === store.business) return;
  const claimed = checkpoints.filter(({ partition, claim }) => partition !== HEAD && claim > 0);
  await takeOver(store.audit.pool, claimed, async (db) => {
    for (const checkpoint of claimed) {
      await trim(store, db, { ...checkpoint, claim: Number.MAX_SAFE_INTEGER });
    }
  });
}
