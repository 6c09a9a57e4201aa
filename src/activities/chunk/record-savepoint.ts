import type { StepConnection } from '../../databases/step-connection.js';
import type { Ending } from '../../databases/transaction.js';
import type { WriteSession } from '../../jobs/writer.js';
import type { Chunk } from './chunk.js';

/** A savepoint that is taken only when a statement turns out to need it. */
interface Lazy {
  isWanted: boolean;
  end?: Ending | undefined;
}

/**
 * Stands before every statement from a reader or processor. It ends the writer's COPY, and takes a savepoint for a
 * record at the moment when that turns out to need one, so that processors that never use `ctx.db` pay for neither.
 */
export class RecordSavepoint {
  /** How many statements it has seen. */
  uses = 0;
  private readonly record: Lazy = { isWanted: false };
  /** Within the record's, for one call that may be repeated. */
  private readonly call: Lazy = { isWanted: false };
  private opening: Promise<void> | undefined;

  constructor(
    private readonly connection: StepConnection,
    private readonly writer: WriteSession<unknown>,
    private readonly chunk: Chunk,
  ) {}

  beforeStatement(): Promise<void> | undefined {
    this.uses++;
    if (this.opening ?? (this.record.isWanted || this.call.isWanted || this.writer.holdsConnection?.())) {
      return (this.opening ??= this.open().finally(() => (this.opening = undefined)));
    }
    return undefined;
  }

  /** A record's processors are about to run. */
  enterRecord(): void {
    // With no budget, a bad record rolls the whole chunk back.
    this.record.isWanted = this.chunk.budget > 0;
  }

  /** Keeps or undoes what they wrote. Returns a promise only if there is something to do. */
  leaveRecord(keep: boolean): Promise<unknown> | undefined {
    return this.leave(this.record, keep);
  }

  /**
   * Undoes what `work` has written if it throws. No other call may be under way. A call that `hasOnlyRead` leaves its
   * savepoint to the next, which saves two round trips; `endCalls` must follow the last.
   */
  async undoing<T>(work: () => Promise<T>, hasOnlyRead?: () => boolean): Promise<T> {
    let keep = false;
    this.call.isWanted = !this.call.end;
    try {
      const result = await work();
      keep = true;
      return result;
    } finally {
      if (keep && !this.opening && hasOnlyRead?.()) this.call.isWanted = false;
      else await this.endCalls(keep);
    }
  }

  async endCalls(keep = true): Promise<void> {
    await this.leave(this.call, keep)?.catch((error: unknown) => this.chunk.stop(error));
  }

  private leave(level: Lazy, keep: boolean): Promise<unknown> | undefined {
    level.isWanted = false;
    // A branch of a call that has failed may still be waiting for it.
    if (this.opening) return this.opening.then(() => this.leave(level, keep));
    const { end } = level;
    level.end = undefined;
    return end?.(keep);
  }

  private async open(): Promise<void> {
    try {
      if (this.writer.holdsConnection?.()) await this.writer.flush();
      for (const level of [this.record, this.call]) {
        if (!level.isWanted) continue;
        level.end = await this.connection.savepoint('processor');
        level.isWanted = false;
      }
    } catch (error) {
      // Not the fault of the record whose statement is waiting.
      this.chunk.stop(error);
    }
  }
}
