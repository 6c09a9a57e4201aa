import { DataSourceError } from '../../jobs/errors.js';
import type { Batch, ReadSession, Records } from '../../jobs/reader.js';
import type { Field, Key, Page, RawRow, Relation, Remainder, Row, Scan, Sort } from './contract.js';
import { identityOf, positionOf } from './relation.js';
import { loadedBatch, mappedBatch } from './row-batches.js';

/** The stored cursor of `tableReader`. */
export type TableCursor = Remainder & {
  /** The table, key and order that the rest refers to. */
  of: string;
  /** Where the search path led. Absent in the cursors of 0.1.0. */
  schema?: string;
  /** Rows that were read, and that the step itself then moved to after `place`. */
  moved?: Key[];
  /** About how many rows are left. */
  left: number;
  /** How many rows a page may ask for, so that a new slice need not work up to it again. */
  appetite?: number;
};

/** A table that has been found, and the queries on it. */
export interface Reading {
  relation: Relation;
  order: Sort[];
  scan: Scan;
}

export interface Fetching {
  lock: boolean;
  load: ((keys: unknown[]) => PromiseLike<readonly object[]>) | undefined;
}

/** The cursor is written with every chunk, so it must stay small. */
const MAX_MOVED = 1000;
const FIRST_PAGE = 100;

/** Pages through a table by keyset. */
export class KeysetSession implements ReadSession<Row> {
  /** What a batch is made from. */
  private readonly fields: Field[];
  /** Rows that may come up again, by identity. Only kept when the order has a column outside the key. */
  private seen: Map<string, Key> | undefined;
  /** How many rows to ask for: few at first, and after a page that was cut short by its bytes. */
  private appetite: number;
  /** What it takes to give the last batch back. In a closure, V8 would count it as long-lived. */
  private last: { paged: Page; records: Records; before: TableCursor['place']; left: number } | undefined;

  constructor(
    private readonly reading: Reading,
    private readonly fetching: Fetching,
    private state: TableCursor,
  ) {
    const { relation, order } = reading;
    this.appetite = state.appetite ?? FIRST_PAGE;
    this.fields = fetching.load ? relation.key : relation.fields;
    if (order.length > relation.key.length) this.seen = byIdentity(state.moved ?? []);
  }

  async read(max: number): Promise<Batch<Row> | undefined> {
    const { relation, scan } = this.reading;
    const { lock, load } = this.fetching;
    await scan.assertAllVisible();
    const asked = Math.min(max, this.appetite);
    let page = await scan.page(lock ? [] : this.fields, this.state, asked);
    if (!page) {
      this.state = { ...this.state, left: 0 };
      return undefined;
    }
    this.appetite = Math.max(page.rows.length < asked ? 16 : this.appetite, 4 * page.rows.length);
    const place = page.placeOf(page.rows.at(-1)!);
    const left = Math.max(0, this.state.left - page.rows.length);
    const paged = page;
    page.rows = this.withoutRepeats(page);
    if (lock) page = await this.lock(page);
    const batch = load ? await loadedBatch(relation, scan, page, load) : mappedBatch(relation, page);
    this.last = { paged, records: batch.records, before: this.state.place, left };
    this.state = { ...this.state, place, left, appetite: this.appetite };
    return batch;
  }

  unread(from: number): void {
    const { paged, records, before, left } = this.last!;
    const identities = paged.rows.map((raw) => identityOf(paged.keyOf(raw)));
    const at = identities.indexOf(records.identity(from));
    for (const identity of identities.slice(at)) this.seen?.delete(identity);
    const place = at === 0 ? before : paged.placeOf(paged.rows[at - 1]!);
    this.state = { ...this.state, place, left: left + identities.length - at };
  }

  /** Notes the rows that the chunk's own writes moved ahead of the cursor, so that no later session reads them again. */
  async settle(): Promise<void> {
    const { relation, scan } = this.reading;
    await scan.settle?.();
    await scan.assertAllVisible();
    if (!this.seen) return;
    const moved = await scan.stillMatching([...this.seen.values()], this.state);
    if (moved.length > MAX_MOVED) {
      throw new DataSourceError(
        `The step has moved more than ${MAX_MOVED} rows that it read, such as ` +
          `${positionOf(relation, moved[0]!)}, to later in its \`orderBy\`, where they would be read twice. ` +
          'Add a `where` that leaves out finished rows and run again, or order by columns that the step does not change.',
      );
    }
    this.seen = byIdentity(moved);
    this.state = { ...this.state, moved: moved.length > 0 ? moved : undefined };
  }

  cursor(): TableCursor {
    return this.state;
  }

  remaining(): number {
    return this.state.left;
  }

  close(): Promise<void> {
    return Promise.resolve();
  }

  private withoutRepeats(page: Page): RawRow[] {
    const { seen } = this;
    if (!seen) return page.rows;
    return page.rows.filter((raw) => {
      const key = page.keyOf(raw);
      return !seen.has(identityOf(key)) && seen.set(identityOf(key), key);
    });
  }

  /** Apart from paging, because a row that was waited for comes back changed: out of order, or not at all. */
  private async lock(page: Page): Promise<Page> {
    const keys = page.rows.map((raw) => page.keyOf(raw));
    const locked = await this.reading.scan.lock(this.fields, keys);
    const found = new Map(locked.rows.map((raw) => [identityOf(locked.keyOf(raw)), raw]));
    return { ...locked, rows: keys.map((key) => found.get(identityOf(key))).filter((raw) => !!raw) };
  }
}

function byIdentity(keys: readonly Key[]): Map<string, Key> {
  return new Map(keys.map((key) => [identityOf(key), key]));
}
