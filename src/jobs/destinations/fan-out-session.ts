import { ConfigurationError } from '../errors.js';
import type { WriteContext } from '../writer.js';
import { Outlet, type Picked, type Refusal } from './outlet.js';

/** So many rows are written together, which makes the round trips between destinations cheap. */
const ROWS_AT_ONCE = 10_000;
/** After a flush the database is idle, so it is given work sooner. */
const FIRST_ROWS = 1000;
const SHORTEST_SPAN = 16;
const NO_ROWS: readonly unknown[] = [];

/** Undoes a span of records. */
class Refused extends Error {
  constructor(readonly refusal: Refusal) {
    super();
  }
}

/**
 * Writes spans of records, each to one destination after another under a savepoint. A span in which one is refused is
 * undone and written in parts, so that all ends as if each record had been written by itself, in order.
 */
export class FanOutSession {
  private queue: Picked[] = [];
  private queuedRows = 0;
  private rowsAtOnce = FIRST_ROWS;
  /** The most records in a span. It shrinks while refusals are frequent. */
  private span = Infinity;
  private writing: Promise<void> | undefined;
  /** What cannot be undone comes last, so that it gets only records that all the others have taken. */
  private readonly inTurn: Outlet[];

  constructor(
    private readonly outlets: readonly Outlet[],
    private readonly context: WriteContext,
    /** Whether to write before the chunk's end, and let the database work while the next records are read. */
    private readonly isEager: boolean,
  ) {
    this.inTurn = outlets.toSorted((a, b) => Number(b.canUndo) - Number(a.canUndo));
  }

  get isWriting(): boolean {
    return this.writing !== undefined;
  }

  async write(items: unknown[], ordinals: number[]): Promise<void> {
    for (let at = 0; at < items.length; at++) {
      try {
        this.enqueue(items[at], ordinals[at]!);
      } catch (error) {
        if (!this.context.isBadRecord(error)) throw error;
        // Refusals go in order, and a destination may yet refuse an earlier record.
        await this.flush();
        this.context.refuse(ordinals[at]!, error);
      }
    }
    if (!this.isEager || this.queuedRows < this.rowsAtOnce) return;
    this.rowsAtOnce = Math.min(this.rowsAtOnce * 2, ROWS_AT_ONCE);
    await this.writing;
    await new Promise<void>((resolve, reject) => void (this.writing = this.writeQueue(resolve)).then(resolve, reject));
  }

  async flush(): Promise<void> {
    await this.writing;
    [this.writing, this.rowsAtOnce] = [undefined, FIRST_ROWS];
    await this.writeQueue();
  }

  private enqueue(item: unknown, ordinal: number): void {
    let count = 0;
    const rows = this.outlets.map(({ destination: { pick } }) => {
      const own = pick ? rowsOf(pick(item)) : [item];
      count += own.length;
      return own;
    });
    if (count === 0) return this.context.filter(ordinal);
    this.queue.push({ ordinal, rows, keys: [] });
    this.queuedRows += count;
  }

  /** `onSent` is called when the last rows are on their way. */
  private async writeQueue(onSent?: () => void): Promise<void> {
    const records = this.queue;
    [this.queue, this.queuedRows] = [[], 0];
    /** Where the coming spans must end, the nearest last. */
    const cuts = [records.length];
    for (let from = 0; from < records.length;) {
      const to = Math.min(cuts.at(-1)!, from + this.span);
      const refusal = await this.attempt(records.slice(from, to), to === records.length ? onSent : undefined);
      if (!refusal || to - from === 1) {
        if (refusal) this.refuse(records[from]!, refusal.error);
        else if (to - from === this.span) this.span *= 2;
        for (from = to; cuts.at(-1)! <= from;) cuts.pop();
      } else if (refusal.at === undefined) {
        cuts.push((from + to) >>> 1);
      } else {
        // It is judged alone, once those before it are in: one of them may be refused elsewhere, and so clear its way.
        cuts.push(from + refusal.at + 1, from + Math.max(refusal.at, 1));
        this.span = Math.max(SHORTEST_SPAN, Math.min(Math.floor(this.span / 2), 2 * refusal.at));
      }
    }
  }

  private refuse({ ordinal, rows }: Picked, error: unknown): void {
    this.context.refuse(ordinal, error);
    for (const { session, at } of this.outlets) session.skipped?.(rows[at]!, this.context.sizeOf(ordinal));
  }

  private async attempt(records: Picked[], onSent: (() => void) | undefined): Promise<Refusal | undefined> {
    const end = Outlet.savepoint(this.outlets);
    try {
      await this.context.sql.attempt(async () => {
        for (const outlet of this.inTurn) {
          const refusal = await outlet.write(records, outlet === this.inTurn.at(-1) ? onSent : undefined);
          if (!refusal) continue;
          this.noteDelivered(records, outlet);
          throw new Refused(refusal);
        }
      });
    } catch (error) {
      if (!(error instanceof Refused)) throw error;
      end(false);
      return error.refusal;
    }
    end(true);
    return undefined;
  }

  private noteDelivered(records: Picked[], refusing: Outlet): void {
    for (const { canUndo, at, destination } of this.inTurn.slice(0, this.inTurn.indexOf(refusing))) {
      if (canUndo || records.every(({ rows }) => rows[at]!.length === 0)) continue;
      this.context.note(
        `Destination ${refusing.at + 1} refused records that destination ${at + 1}, a ${destination.writer.kind}, had ` +
          'been given. What that wrote through ctx.db was undone; anything else was not, and may have been repeated.',
      );
    }
  }
}

function rowsOf(picked: unknown): readonly unknown[] {
  if (picked === null) return NO_ROWS;
  if (picked !== undefined && !(picked instanceof Promise)) return Array.isArray(picked) ? picked : [picked];
  throw new ConfigurationError(
    `The pick of a writeTo() returned ${picked ? 'a promise' : 'undefined'}. Return an item, a list of them, or null for none.`,
  );
}
