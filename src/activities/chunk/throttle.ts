import type { ThrottlePolicy } from '../../jobs/policies.js';
import type { Place } from '../../store/fence.js';
import { bookTime } from '../../store/throttle.js';
import type { StepScope } from '../step-context.js';
import { pause } from '../supervise.js';
import { readOnly } from '../read-only.js';

/** Holds a partition back between chunks. It holds no connection while it waits. */
export class Throttle {
  private booked = 0;

  constructor(
    private readonly policy: ThrottlePolicy | undefined,
    private readonly scope: StepScope & { place: Place },
    private readonly stopping: AbortSignal,
  ) {}

  /** A chunk goes through at once, so under a rate it is a tenth of a second's worth unless the step says otherwise. */
  get chunkSize(): number | undefined {
    const perSecond = this.policy?.perSecond;
    return perSecond === undefined ? undefined : Math.min(Math.ceil(perSecond / 10), 1000);
  }

  /** Waits until `records` may be read. Returns false if the slice should end instead. */
  async admit(records: number, deadline: number): Promise<boolean> {
    const { policy, scope, stopping } = this;
    if (!policy) return true;
    while (policy.while && (await readOnly(scope, ({ contextOf }) => policy.while?.(contextOf('processor'))))) {
      await pause(policy.checkEvery, stopping);
      if (stopping.aborted || Date.now() > deadline) return false;
    }
    if (policy.perSecond !== undefined) {
      this.booked = records;
      await pause(await bookTime(scope.run.deps.store, scope.place, records / policy.perSecond), stopping);
    }
    return !stopping.aborted;
  }

  /** Gives back the time booked for records that were not there. */
  async settle(read: number): Promise<void> {
    const perSecond = this.policy?.perSecond;
    if (perSecond === undefined || read >= this.booked) return;
    await bookTime(this.scope.run.deps.store, this.scope.place, (read - this.booked) / perSecond);
  }
}
