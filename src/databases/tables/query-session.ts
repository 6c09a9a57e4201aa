import { DataSourceError } from '../../jobs/errors.js';
import type { Batch, ReadSession } from '../../jobs/reader.js';
import type { KeyRange, RawRow, Row } from './contract.js';
import { PageQueue } from './page-queue.js';
import type { KeyedQuery } from './query-contract.js';
import { identityOf, type Named, positionOf } from './relation.js';
import { bytesOf, mappedBatch } from './row-batches.js';

/** The stored cursor of `queryReader`, and the stored form of a partition. */
export type QueryCursor = {
  /** The key that the range refers to. */
  of: string;
  /** What is yet to be read. */
  range: KeyRange;
  /** About how many rows that is. */
  left: number;
};

export interface QueryReading {
  named: Named;
  query: KeyedQuery;
  itemOf: (raw: RawRow) => Row;
}

const PAGE_BYTES = 2 ** 20;
const PAGE_ROWS = 1000;
/** So much is always read ahead. The rest is packed, and has a limit of its own. */
const AHEAD_BYTES = 16 * 2 ** 20;
const MAX_PACKED_BYTES = 64 * 2 ** 20;
/** A run goes on until it has lasted this many times as long as its first row took. */
const START_SHARE = 20;

export function unsoundKey(named: Named, key: readonly unknown[]): DataSourceError {
  return new DataSourceError(
    `${positionOf(named, key)} does not name exactly one row, so some would be passed over. ` +
      'Give a `key` of columns that are unique together and never null.',
  );
}

/**
 * Reads by keyset, far ahead: the dearer the query is to start, the further. A cursor of the database would end with the
 * chunk's transaction, or else not survive a pooler.
 */
export class QuerySession implements ReadSession<Row> {
  private readonly queue = new PageQueue();
  private page: RawRow[] = [];
  private at = 0;
  private hasAll = false;
  private runTime = 0;
  private before = { at: 0, state: undefined as QueryCursor | undefined };

  constructor(
    private readonly reading: QueryReading,
    private state: QueryCursor,
  ) {}

  async read(max: number): Promise<Batch<Row> | undefined> {
    if (this.at === this.page.length) {
      let next = this.queue.shift();
      if (!next && !this.hasAll) next = await this.readAhead().then(() => this.queue.shift());
      [this.page, this.at] = [next ?? [], 0];
      if (!next) return void (this.state = { ...this.state, left: 0 });
    }
    const { named, query, itemOf } = this.reading;
    const rows = this.page.slice(this.at, this.at + max);
    this.before = { at: this.at, state: this.state };
    this.advance(rows.length);
    return mappedBatch(named, { rows, itemOf, keyOf: (raw) => query.keyOf(raw) });
  }

  unread(from: number): void {
    [this.at, this.state] = [this.before.at, this.before.state!];
    if (from > 0) this.advance(from);
  }

  cursor(): QueryCursor {
    return this.state;
  }

  remaining(): number {
    return this.state.left;
  }

  reopeningCost(): number {
    return this.runTime;
  }

  close(): Promise<void> {
    return Promise.resolve();
  }

  private advance(count: number): void {
    const { of, range, left } = this.state;
    this.at += count;
    const after = this.reading.query.keyOf(this.page[this.at - 1]!);
    this.state = { of, range: { ...range, after }, left: Math.max(0, left - count) };
  }

  private async readAhead(): Promise<void> {
    const { named, query } = this.reading;
    const began = performance.now();
    const run = await query.run(this.state.range);
    let [bytes, limit] = [0, 16];
    let start: number | undefined;
    let last: string | undefined;
    let isEnough: boolean;
    do {
      const rows = await run.next(limit);
      this.runTime = performance.now() - began;
      start ??= this.runTime;
      this.hasAll = rows.length < limit;
      if (rows.length === 0) break;
      // The rows may have changed since the step began.
      for (const key of rows.map((raw) => query.keyOf(raw))) {
        if (identityOf(key) === last) throw unsoundKey(named, key);
        last = identityOf(key);
      }
      const size = bytesOf(rows);
      this.queue.push(rows, bytes >= AHEAD_BYTES);
      bytes += size;
      limit = Math.min(PAGE_ROWS, 8 * limit, Math.ceil((rows.length * PAGE_BYTES) / size));
      isEnough = bytes >= AHEAD_BYTES && this.runTime >= START_SHARE * start;
    } while (!this.hasAll && !isEnough && this.queue.packedBytes < MAX_PACKED_BYTES);
    await run.close();
  }
}
