import type { StepConnection } from '../../databases/step-connection.js';
import type { Ending } from '../../databases/transaction.js';
import type { WriteSession } from '../../jobs/writer.js';
import type { Chunk } from './chunk.js';

/**
 * Stands before every statement from a reader or processor. It ends the writer's COPY, and takes a savepoint for a
 * record at the moment when that turns out to need one, so that processors that never use `ctx.db` pay for neither.
 */
export class RecordSavepoint {
  /** How many statements it has seen. */
  uses = 0;
  private wantsSavepoint = false;
  private savepoint: Ending | undefined;
  private opening: Promise<void> | undefined;

  constructor(
    private readonly connection: StepConnection,
    private readonly writer: WriteSession<unknown>,
    private readonly chunk: Chunk,
  ) {}

  beforeStatement(): Promise<void> | undefined {
    this.uses++;
    if (this.opening ?? (this.wantsSavepoint || this.writer.holdsConnection?.())) {
      return (this.opening ??= this.open().finally(() => (this.opening = undefined)));
    }
    return undefined;
  }

  /** A record's processors are about to run. */
  enterRecord(): void {
    // With no budget, a bad record rolls the whole chunk back.
    this.wantsSavepoint = this.chunk.budget > 0;
  }

  /** Keeps or undoes what they wrote. Returns a promise only if there is something to do. */
  leaveRecord(keep: boolean): Promise<unknown> | undefined {
    this.wantsSavepoint = false;
    // A branch of a call that has failed may still be waiting for it.
    if (this.opening) return this.opening.then(() => this.leaveRecord(keep));
    const end = this.savepoint;
    this.savepoint = undefined;
    return end?.(keep);
  }

  private async open(): Promise<void> {
    try {
      if (this.writer.holdsConnection?.()) await this.writer.flush();
      if (!this.wantsSavepoint) return;
      this.savepoint = await this.connection.savepoint('processor');
      this.wantsSavepoint = false;
    } catch (error) {
      // Not the fault of the record whose statement is waiting.
      this.chunk.stop(error);
    }
  }
}
