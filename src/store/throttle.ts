import { sql } from 'drizzle-orm';
import { HEAD, ofStep } from './checkpoints.js';
import type { Store } from './store.js';
import type { Place } from './fence.js';

/**
 * Books `seconds` of the step's time, after what its other partitions have booked, on Postgres's clock so that workers
 * agree. Returns the milliseconds until that time begins. A negative amount gives back what was not used.
 */
export async function bookTime(store: Store, { instanceId, step }: Place, seconds: number): Promise<number> {
  const { checkpoints } = store.tables;
  const until = checkpoints.throttledUntil;
  const [head] = await store.business.db
    .update(checkpoints)
    .set({ throttledUntil: sql`greatest(${until}, clock_timestamp()) + make_interval(secs => ${seconds})` })
    .where(ofStep(store, instanceId, step, HEAD))
    .returning({ left: sql`extract(epoch from ${until} - clock_timestamp())`.mapWith(Number) });
  return Math.max(0, ((head?.left ?? 0) - seconds) * 1000);
}
