import type { SqlContext } from '../connection/sql.js';
import { blamedLine, blameIsCertain, joinLines, splitLines, type Lines } from './copy-lines.js';
import { CopySegment, UNDO_SEGMENT } from './copy-segment.js';

/** What is kept for sending again stays under about this. */
const MAX_SEGMENT_BYTES = 8 * 2 ** 20;
/** Starting and ending a segment costs about as much as loading this many rows. */
const SEGMENT_COST = 400;
const OPENING_BYTES = 64 * 1024;
const OPENING_ROWS = 200;

/**
 * Feeds lines to COPY as they come. A clean chunk is one segment. A bad row undoes its segment, whose rows are sent
 * again and leave dead tuples, so segments shrink while bad rows are frequent and grow back when they are not.
 */
export class CopyLoader {
  private readonly queue: Lines[] = [];
  private segment: CopySegment | undefined;
  /** The running mean of the rows between two failures; undefined before the first. */
  private gap: number | undefined;
  private sinceFailure = 0;

  constructor(
    private readonly context: SqlContext,
    private readonly table: string,
    /** Called when a COPY has stored fewer rows than it was sent. */
    private readonly onShortfall: () => void,
  ) {}

  get busy(): boolean {
    return this.segment !== undefined;
  }

  get heldBytes(): number {
    return this.segment?.bytes ?? 0;
  }

  /** How many rows to give it at once. A COPY's first go in small pieces, so that even a small chunk overlaps. */
  get appetite(): number {
    return this.gap === undefined && this.heldBytes < OPENING_BYTES ? OPENING_ROWS : Infinity;
  }

  add(lines: Lines): Promise<void> {
    this.queue.push(lines);
    return this.drain(false);
  }

  flush(): Promise<void> {
    return this.drain(true);
  }

  /** Ends the open COPY without waiting, for when the connection will be wanted before more lines come. */
  async seal(): Promise<void> {
    if (this.queue.length === 0 && !this.segment?.error) await this.segment?.seal();
  }

  abort(): void {
    this.segment?.abort();
    this.segment = undefined;
  }

  /** The size at which the cost of more segments balances that of resending longer ones. */
  private segmentRows(): number {
    if (this.gap === undefined) return Infinity;
    const gap = Math.max(this.gap, this.sinceFailure);
    return Math.ceil(Math.min(gap / 2, Math.sqrt(2 * SEGMENT_COST * gap)));
  }

  private async drain(toTheEnd: boolean): Promise<void> {
    for (;;) {
      const { segment } = this;
      const next = this.queue[0];
      const room = this.segmentRows() - (segment?.rows ?? 0);
      const over = next
        ? room <= 0 || segment?.isSealed || next.statement !== segment?.statement || segment.bytes >= MAX_SEGMENT_BYTES
        : toTheEnd;
      if (segment && (over || segment.error)) {
        // Postgres stores a short COPY's rows only at its end, so that is when to go and make the next lines.
        if (!toTheEnd && !segment.error && !segment.isSealed && this.queue.length === 1) return segment.seal();
        await this.settle(segment);
      } else if (next) {
        const [now, later] = splitLines(next, room);
        if (later.ordinals.length > 0) this.queue[0] = later;
        else this.queue.shift();
        this.segment ??= new CopySegment(this.context.sql, now.statement);
        await this.segment.send(now);
      } else {
        return;
      }
    }
  }

  private async end(segment: CopySegment): Promise<void> {
    await segment.end();
    this.segment = undefined;
    if (segment.fellShort) this.onShortfall();
  }

  private async settle(segment: CopySegment): Promise<void> {
    await this.end(segment);
    if (!segment.error) {
      this.sinceFailure += segment.rows;
      return;
    }
    const lines = joinLines(segment.parts);
    const settled = await this.isolate(lines, segment.error);
    const gap = this.sinceFailure + settled;
    this.gap = (3 * (this.gap ?? gap) + gap) / 4;
    this.sinceFailure = 0;
    if (settled < segment.rows) this.queue.unshift(splitLines(lines, settled)[1]);
  }

  /**
   * Settles lines that failed together, up to a bad one, and returns how many that was. The line that Postgres blames
   * need not be the first bad one, so it is judged only once all before it are in.
   */
  private async isolate(lines: Lines, error: Error): Promise<number> {
    if (!this.context.isBadRecord(error)) throw error;
    const count = lines.ordinals.length;
    const blamed = count === 1 ? 0 : (blamedLine(error, this.table) ?? -1);
    const named = blamed >= 0 && blamed < count;
    const cut = named ? blamed : count >>> 1;
    const [before, rest] = splitLines(lines, cut);
    if (cut === 0) {
      await this.context.sql.query(UNDO_SEGMENT);
    } else {
      const { settled, clean } = await this.load(before, true);
      if (!clean) return settled;
    }
    if (count === 1 || (named && blameIsCertain(error))) {
      this.context.refuse(rest.ordinals[0]!, error);
      return cut + 1;
    }
    return cut + (await this.load(named ? splitLines(rest, 1)[0] : rest, false)).settled;
  }

  private async load(lines: Lines, afterFailure: boolean): Promise<{ settled: number; clean: boolean }> {
    const segment = new CopySegment(this.context.sql, lines.statement, afterFailure);
    this.segment = segment;
    await segment.send(lines);
    await this.end(segment);
    const { error } = segment;
    return { settled: error ? await this.isolate(lines, error) : segment.rows, clean: !error };
  }
}
