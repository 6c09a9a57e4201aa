import type { Json } from '../json.js';
import type { Batch, ReadContext, Reader, ReadSession } from '../reader.js';
import type { Summary } from '../result.js';

/** Stored: some records of one of the reader's own partitions. */
export type Stretch = {
  spec?: Json;
  /** Where it begins, if not at the top. */
  cursor?: Json;
  /** Where it ends, if not at the bottom: after so many records, or before the one with this identity. */
  end?: { count: number; before: string };
};

/** Stored. `read` is how many records of that stretch have been. */
export type Place = { stretch: number; read: number; cursor?: Json };

/** Reads stretches one after another, and can look at what comes next without moving its cursor past it. */
export class Lookahead {
  private session!: ReadSession<unknown>;
  private lastSize = 0;
  /** A record that was looked at and not taken, with the place before it. */
  private held: { batch: Batch<unknown>; place: Place } | undefined;
  private peeked: typeof this.held;
  private earlier: Summary = {};

  private constructor(
    private readonly reader: Reader<unknown>,
    private readonly context: ReadContext,
    private readonly stretches: readonly Stretch[],
    private at: Omit<Place, 'cursor'>,
  ) {}

  static async open(
    reader: Reader<unknown>,
    context: ReadContext,
    stretches: readonly Stretch[],
    place?: Place,
  ): Promise<Lookahead> {
    const { cursor, ...at } = place ?? { stretch: 0, read: 0, cursor: stretches[0]!.cursor };
    const lookahead = new Lookahead(reader, context, stretches, at);
    lookahead.session = await reader.open({ ...context, partition: stretches[at.stretch]!.spec, cursor });
    return lookahead;
  }

  async read(max: number): Promise<Batch<unknown> | undefined> {
    const { held } = this;
    this.held = undefined;
    if (held) return held.batch;
    for (;;) {
      const batch = await this.readWithinStretch(max);
      if (batch) return batch;
      const next = this.stretches[this.at.stretch + 1];
      if (!next) return undefined;
      const previous = this.session;
      this.earlier = this.summary();
      this.session = await this.reader.open({ ...this.context, partition: next.spec, cursor: next.cursor });
      this.at = { stretch: this.at.stretch + 1, read: 0 };
      await previous.close();
    }
  }

  /** Reads records that `unread` may take back: one, unless the reader can do that itself. */
  async peek(max: number): Promise<Batch<unknown> | undefined> {
    if (this.session.unread) return this.read(max);
    const place = this.place();
    const batch = await this.read(1);
    this.peeked = batch && { batch, place };
    return batch;
  }

  /** Takes back what `peek` gave, from this index on. */
  unread(from: number): void {
    this.held = this.peeked;
    if (this.held) return;
    this.session.unread!(from);
    this.at.read -= this.lastSize - from;
  }

  /** Whether the next record is one that was looked at, so that `read` gives it alone. */
  get isHolding(): boolean {
    return this.held !== undefined;
  }

  place(): Place {
    return this.held?.place ?? { ...this.at, cursor: this.session.cursor() };
  }

  remaining(): number | undefined {
    const left = this.at.stretch === 0 ? this.session.remaining?.() : 0;
    return left === undefined ? undefined : left + Number(this.isHolding);
  }

  summary(): Summary {
    return { ...this.earlier, ...this.session.summary?.() };
  }

  async settle(): Promise<void> {
    await this.session.settle?.();
  }

  reopeningCost(): number {
    return this.session.reopeningCost?.() ?? 0;
  }

  close(): Promise<void> {
    return this.session.close();
  }

  private async readWithinStretch(max: number): Promise<Batch<unknown> | undefined> {
    const { end } = this.stretches[this.at.stretch]!;
    const room = (end?.count ?? Infinity) - this.at.read;
    const batch = room > 0 ? await this.session.read(Math.min(max, room)) : undefined;
    if (!batch) return undefined;
    // It comes early if someone has deleted rows meanwhile.
    const stop = end ? batch.items.findIndex((_, at) => batch.records.identity(at) === end.before) : -1;
    this.lastSize = stop < 0 ? batch.items.length : room;
    this.at.read += this.lastSize;
    return stop < 0 ? batch : { ...batch, items: batch.items.slice(0, stop) };
  }
}
