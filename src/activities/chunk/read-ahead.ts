import type { Json } from '../../jobs/json.js';
import type { Batch, ReadSession } from '../../jobs/reader.js';
import type { Summary } from '../../jobs/result.js';

/** After a read that took more milliseconds than this there is little to gain, and a stop would have to wait. */
const QUICK = 50;

interface Early {
  batch: Promise<Batch<unknown> | undefined>;
  /** Where the session stood before it, which is what the open chunk commits. */
  cursor: Json;
  remaining: number | undefined;
  summary: Summary;
  wanted: Promise<void>;
  want(): void;
}

/** Reads the first piece of the next chunk while the database ends this one. For files, which no chunk can change. */
export class ReadAhead implements ReadSession<unknown> {
  private early: Early | undefined;
  private isQuick = false;

  constructor(private readonly session: ReadSession<unknown>) {}

  /** What a statement of the reader's must wait for, such as an async schema's: it belongs to the next chunk. */
  get wanted(): Promise<void> | undefined {
    return this.early?.wanted;
  }

  /** The next `read` must ask for at least `max`. An error waits until then. */
  begin(max: number): void {
    if (!this.isQuick || this.early) return;
    const stood = { cursor: this.cursor(), remaining: this.remaining(), summary: { ...this.summary() } };
    let want!: () => void;
    const wanted = new Promise<void>((resolve) => (want = resolve));
    this.early = { ...stood, wanted, want, batch: Promise.resolve().then(() => this.timedRead(max)) };
    this.early.batch.catch(() => undefined);
  }

  read(max: number): Promise<Batch<unknown> | undefined> {
    return this.take() ?? this.timedRead(max);
  }

  cursor(): Json {
    return this.early ? this.early.cursor : this.session.cursor();
  }

  remaining(): number | undefined {
    return this.early ? this.early.remaining : this.session.remaining?.();
  }

  summary(): Summary {
    return this.early ? this.early.summary : (this.session.summary?.() ?? {});
  }

  reopeningCost(): number {
    return this.session.reopeningCost?.() ?? 0;
  }

  async close(): Promise<void> {
    await this.take()?.catch(() => undefined);
    this.isQuick = false;
    await this.session.close();
  }

  private take(): Early['batch'] | undefined {
    const { early } = this;
    this.early = undefined;
    early?.want();
    return early?.batch;
  }

  private async timedRead(max: number): Promise<Batch<unknown> | undefined> {
    const started = performance.now();
    const batch = await this.session.read(max);
    this.isQuick = performance.now() - started < QUICK;
    return batch;
  }
}
