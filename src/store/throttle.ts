import { HEAD, ofStep } from './checkpoints.js';
import type { Place } from './fence.js';
import { inTransaction } from './in-transaction.js';
import type { Store } from './store.js';

/**
 * Books `seconds` of the step's time, after what its other partitions have booked, on the server's clock so that workers
 * agree. Returns the milliseconds until that time begins. A negative amount gives back what was not used.
 */
export async function bookTime(store: Store, { instanceId, step }: Place, seconds: number): Promise<number> {
  const { checkpoints } = store.tables;
  const until = checkpoints.throttledUntil;
  const { kit } = store.business;
  const [head] = await inTransaction(store.business, (db) =>
    kit.updateReturning(db, checkpoints, {
      set: { throttledUntil: kit.plusSeconds(kit.later(until, kit.clock), seconds) },
      where: ofStep(store, instanceId, step, HEAD),
      fields: { left: kit.secondsBetween(kit.clock, until) },
    }),
  );
  return Math.max(0, ((head?.left ?? 0) - seconds) * 1000);
}
