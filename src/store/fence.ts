import { and, eq, getTableColumns, not, type SQL, sql } from 'drizzle-orm';
import type { Database } from '../databases/contract.js';
import { hasKind } from '../databases/error-kinds.js';
import { lockKey } from '../databases/lock-key.js';
import type { StoreDb } from '../databases/store-kit.js';
import { ofStep } from './checkpoints.js';
import type { Execution } from './executions.js';
import { inTransaction } from './in-transaction.js';
import type { Store } from './store.js';
import type { Checkpoint } from './tables.js';

/** In milliseconds: how long a takeover waits for a lock before it ends the owners. */
const LOCK_TIMEOUT = 250;
/** Enough to outlast a rival that froze while it was taking over. */
const EVICTIONS = 60;

/** Another attempt has claimed the checkpoint. If this attempt is in fact the live one, its retry claims it back. */
export class FencedError extends Error {
  override name = 'FencedError';

  constructor() {
    super('Another worker has taken this step over.');
  }
}

/** The execution has ended, so nothing more may be done in its name. */
export class ClosedError extends Error {
  override name = 'ExecutionClosed';

  constructor(executionId: number) {
    super(`Execution ${executionId} has already ended. If it did not complete, run the job again to resume it.`);
  }
}

export type Place = Pick<Checkpoint, 'instanceId' | 'executionId' | 'step' | 'partition'>;

/** Every transaction that works on a partition holds this mark, so that a successor can find it. */
export function markOf({ instanceId, executionId, step, partition }: Place): bigint {
  return lockKey(instanceId, executionId, step, partition);
}

/** Makes a change that fences the owners of `places` off, ending any transaction of theirs before and after it. */
export async function takeOver<T>(
  database: Database,
  places: Place[],
  change: (db: StoreDb) => Promise<T>,
): Promise<T> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await inTransaction(database, change, { lockTimeout: LOCK_TIMEOUT });
    } catch (error) {
      if (!hasKind(error, 'lock-timeout')) throw error;
      // With one writer, the lock may be that of any other job.
      if (attempt === EVICTIONS) throw database.hasOneWriter ? error : new FencedError();
    } finally {
      await database.evict(places.map(markOf));
    }
  }
}

/** Takes a partition over. From now on no earlier owner can commit. */
export async function claim(store: Store, place: Place): Promise<Checkpoint> {
  const {
    business,
    tables: { checkpoints },
  } = store;
  const set = { claim: sql`${checkpoints.claim} + 1` };
  const [claimed] = await takeOver(business, [place], (db) =>
    business.kit.updateReturning(db, checkpoints, {
      set,
      where: isOpen(store, place),
      fields: getTableColumns(checkpoints),
    }),
  );
  if (!claimed) throw new ClosedError(place.executionId);
  return claimed;
}

function isOpen(store: Store, { instanceId, executionId, step, partition }: Place): SQL | undefined {
  const { checkpoints } = store.tables;
  return and(
    ofStep(store, instanceId, step, partition),
    eq(checkpoints.executionId, executionId),
    not(checkpoints.closed),
  );
}

/** Matches the checkpoint only while this claim is the latest. */
export function isOwned(store: Store, checkpoint: Checkpoint): SQL | undefined {
  return and(isOpen(store, checkpoint), eq(store.tables.checkpoints.claim, checkpoint.claim));
}

/** Fences off every partition of an execution, or of one `step`, for good. Returns them as they finally stand. */
export async function closeCheckpoints(store: Store, execution: Execution, step?: string): Promise<Checkpoint[]> {
  const { checkpoints } = store.tables;
  const ofExecution = and(
    eq(checkpoints.instanceId, execution.instanceId),
    eq(checkpoints.executionId, execution.id),
    step === undefined ? undefined : eq(checkpoints.step, step),
  );
  const rows = await store.business.db.select().from(checkpoints).where(ofExecution);
  const closing = { set: { closed: true }, where: ofExecution, fields: getTableColumns(checkpoints) };
  return takeOver(store.business, rows, (db) => store.business.kit.updateReturning(db, checkpoints, closing));
}
