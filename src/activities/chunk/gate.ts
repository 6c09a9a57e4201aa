import type { Sql } from '../../jobs/sql.js';
import type { WriteSession } from '../../jobs/writer.js';
import { type Chunk, NeedsIsolation } from './chunk.js';

/**
 * Stands before every statement from a reader or processor. It ends the writer's COPY, and takes a savepoint for a
 * record at the moment when that turns out to need one, so that processors that never use `ctx.db` pay for neither.
 */
export class Gate {
  /** How many statements have passed. */
  uses = 0;
  /** True while processors run side by side, when savepoints would not nest. */
  isShared = false;
  private savepoint: 'none' | 'wanted' | 'taken' = 'none';
  private opening: Promise<void> | undefined;

  constructor(
    private readonly sql: Sql,
    private readonly writer: WriteSession<unknown>,
    private readonly chunk: Chunk,
  ) {}

  pass(begins: boolean): Promise<void> | undefined {
    this.uses++;
    if (begins && this.isShared) this.chunk.stop(new NeedsIsolation());
    if (this.opening ?? (this.savepoint === 'wanted' || this.writer.holdsConnection?.())) {
      return (this.opening ??= this.open().finally(() => (this.opening = undefined)));
    }
    return undefined;
  }

  /** A record's processors are about to run. */
  enterRecord(): void {
    // With no budget, a bad record rolls the whole chunk back.
    this.savepoint = this.chunk.budget > 0 ? 'wanted' : 'none';
  }

  /** Keeps or undoes what they wrote. Returns a promise only if there is something to do. */
  leaveRecord(keep: boolean): Promise<unknown> | undefined {
    const isTaken = this.savepoint === 'taken';
    this.savepoint = 'none';
    if (!isTaken) return undefined;
    return this.sql.query(keep ? 'release towpath_record' : 'rollback to towpath_record; release towpath_record');
  }

  private async open(): Promise<void> {
    try {
      if (this.writer.holdsConnection?.()) await this.writer.flush();
      if (this.savepoint !== 'wanted') return;
      await this.sql.query('savepoint towpath_record');
      this.savepoint = 'taken';
    } catch (error) {
      // Not the fault of the record whose statement is waiting.
      this.chunk.stop(error);
    }
  }
}
