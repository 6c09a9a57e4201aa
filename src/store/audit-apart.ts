// When the audit tables have a database of their own, a chunk's audit rows are committed just ahead of the chunk.
// Those of a chunk that then fails to commit are trimmed by the next chunk, the next owner, or the execution's end.
import { and, eq, gt, lte, not, type SQL } from 'drizzle-orm';
import type { StoreDb } from '../databases/store-kit.js';
import { type AuditedChunk, auditRejects, chunkRow } from './audit.js';
import { HEAD } from './checkpoints.js';
import { FencedError, markOf, takeOver } from './fence.js';
import { inTransaction } from './in-transaction.js';
import type { Store } from './store.js';
import type { Checkpoint } from './tables.js';

/** Deletes what stands ahead of the checkpoint, unless a later claim is known here. Returns whether none is. */
async function trim({ tables, audit: { kit } }: Store, db: StoreDb, checkpoint: Checkpoint): Promise<boolean> {
  const { executionId, step, partition, claim, commits } = checkpoint;
  const { claims, steps, stepExceptions } = tables;
  const isHere = (table: typeof claims | typeof steps | typeof stepExceptions): SQL | undefined =>
    and(eq(table.executionId, executionId), eq(table.step, step), eq(table.partition, partition));
  const raise = async (): Promise<boolean> =>
    kit.matched(
      await db
        .update(claims)
        .set({ claim })
        .where(and(isHere(claims), lte(claims.claim, claim))),
    ) > 0;
  const insert = (): Promise<boolean> => kit.insertIfAbsent(db, claims, { executionId, step, partition, claim });
  // Another claim may insert the row between the first two.
  if (!((await raise()) || (await insert()) || (await raise()))) return false;
  for (const table of [steps, stepExceptions]) {
    const isAhead = and(isHere(table), gt(table.chunk, commits));
    await db.delete(table).where(table === steps ? isAhead : and(isAhead, not(stepExceptions.fatal)));
  }
  return true;
}

/** Repeats a claim in the audit database. */
export async function claimAudit(store: Store, checkpoint: Checkpoint): Promise<void> {
  if (store.audit === store.business) return;
  if (!(await takeOver(store.audit, [checkpoint], (db) => trim(store, db, checkpoint)))) throw new FencedError();
}

/** `checkpoint` is as last committed. */
export async function auditAhead(store: Store, checkpoint: Checkpoint, entry: AuditedChunk | undefined): Promise<void> {
  const write = async (db: StoreDb): Promise<void> => {
    if (!(await trim(store, db, checkpoint))) throw new FencedError();
    if (!entry) return;
    await db.insert(store.tables.steps).values(chunkRow(checkpoint, entry));
    await auditRejects(store, db, checkpoint, entry.rejects);
  };
  await inTransaction(store.audit, write, { mark: markOf(checkpoint) });
}

/** Fences off an execution's audit rows for good. `checkpoints` are closed already. */
export async function sealAudit(store: Store, checkpoints: Checkpoint[]): Promise<void> {
  if (store.audit === store.business) return;
  const claimed = checkpoints.filter(({ partition, claim }) => partition !== HEAD && claim > 0);
  await takeOver(store.audit, claimed, async (db) => {
    for (const checkpoint of claimed) {
      await trim(store, db, { ...checkpoint, claim: Number.MAX_SAFE_INTEGER });
    }
  });
}
