import { and, eq, not, type SQL, sql } from 'drizzle-orm';
import type { Pool } from 'pg';
import { postgresErrorOf } from '../jobs/errors.js';
import { ofStep } from './checkpoints.js';
import { AS_LOGIN_ROLE } from '../databases/postgres/connection/pinned-settings.js';
import type { Execution } from './executions.js';
import { lockKey } from './locks.js';
import { bind, type Database, type Store } from './store.js';
import type { Checkpoint } from './tables.js';
import { BOOKKEEPING, inTransaction, statementsOn } from '../databases/postgres/connection/transaction.js';

const LOCK_NOT_AVAILABLE = '55P03';
const INSUFFICIENT_PRIVILEGE = '42501';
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

/** Every transaction that works on a partition holds this advisory lock, shared, so that a successor can find it. */
export function markOf({ instanceId, executionId, step, partition }: Place): bigint {
  return lockKey(instanceId, executionId, step, partition);
}

export function takeMark(place: Place): string {
  return `select pg_advisory_xact_lock_shared(${markOf(place)})`;
}

/** Begins a statement that runs in no transaction behind a pooler, where a lock would outlive it. */
export function tagOf(place: Place): string {
  return `/* towpath ${markOf(place)} */`;
}

/** Ends the connections that work on these partitions, and so their transactions and locks. */
export async function evict(pool: Pool, places: Place[]): Promise<void> {
  if (places.length === 0) return;
  const ours = `select pid from pg_locks
    where locktype = 'advisory' and objsubid = 1 and mode = 'ShareLock'
      and database = (select oid from pg_database where datname = current_database())
      and ((classid::bigint << 32) | objid::bigint) = any($1::bigint[])
    union select pid from pg_stat_activity
    where datname = current_database() and state = 'active' and split_part(query, '*/', 1) || '*/' = any($2::text[])`;
  const values = [places.map((place) => String(markOf(place))), places.map(tagOf)];
  try {
    await statementsOn(pool, AS_LOGIN_ROLE).query(`select pg_terminate_backend(pid) from (${ours}) ours`, values);
  } catch (error) {
    // Another role's connection cannot be ended. It is fenced all the same; only its locks must be waited out.
    if (postgresErrorOf(error)?.code !== INSUFFICIENT_PRIVILEGE) throw error;
  }
}

/** Makes a change that fences the owners of `places` off, ending any transaction of theirs before and after it. */
export async function takeOver<T>(pool: Pool, places: Place[], change: (db: Database) => Promise<T>): Promise<T> {
  const prelude = `${BOOKKEEPING}; set local lock_timeout = '250ms'`;
  for (let tries = 1; ; tries++) {
    try {
      return await inTransaction(pool, (transaction) => change(bind(transaction)), prelude);
    } catch (error) {
      if (postgresErrorOf(error)?.code !== LOCK_NOT_AVAILABLE) throw error;
      if (tries === EVICTIONS) throw new FencedError();
    } finally {
      await evict(pool, places);
    }
  }
}

/** Takes a partition over. From now on no earlier owner can commit. */
export async function claim(store: Store, place: Place): Promise<Checkpoint> {
  const { checkpoints } = store.tables;
  const [claimed] = await takeOver(store.business.pool, [place], (db) =>
    db
      .update(checkpoints)
      .set({ claim: sql`${checkpoints.claim} + 1` })
      .where(isOpen(store, place))
      .returning(),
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

/** Fences off every partition of an execution for good, and returns them as they finally stand. */
export async function closeCheckpoints(store: Store, execution: Execution): Promise<Checkpoint[]> {
  const { checkpoints } = store.tables;
  const ofExecution = and(eq(checkpoints.instanceId, execution.instanceId), eq(checkpoints.executionId, execution.id));
  const rows = await store.business.db.select().from(checkpoints).where(ofExecution);
  return takeOver(store.business.pool, rows, (db) =>
    db.update(checkpoints).set({ closed: true }).where(ofExecution).returning(),
  );
}
