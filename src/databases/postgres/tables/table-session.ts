import { DataSourceError } from '../../../jobs/errors.js';
import type { Batch, ReadSession } from '../../../jobs/reader.js';
import { loadedBatch, mappedBatch } from './batches.js';
import { identityOf, positionOf, type Key } from './keys.js';
import { allOf, anyOf, stretchesAfter, type Condition, type Place, type Sort } from './keyset.js';
import type { KeyRange, RawRow, RawRows, Scan } from './scan.js';
import { Selection, type Row } from './selection.js';

/** The stored cursor of `tableReader`. */
export type TableCursor = {
  /** The table, key and order that the rest refers to. */
  of: string;
  /** Where the search path led. Absent in the cursors of 0.1.0. */
  schema?: string;
  range: KeyRange;
  /** The furthest value of the first sort column, when the step began. */
  limit: string | null;
  /** The last row read; absent before the first. */
  place?: Place;
  /** Rows that were read, and that the step itself then moved to after `place`. */
  moved?: Key[];
  /** About how many rows are left. */
  left: number;
  /** How many rows a page may ask for, so that a new slice need not work up to it again. */
  appetite?: number;
};

export interface Fetching {
  lock: boolean;
  load: ((keys: unknown[]) => PromiseLike<readonly object[]>) | undefined;
}

/** The cursor is written with every chunk, so it must stay small. */
const MAX_MOVED = 1000;
const FIRST_PAGE = 100;

/** Pages through a table by keyset. */
export class TableSession implements ReadSession<Row> {
  /** What a batch is made from, and what finds its rows. They differ when the rows are locked in a second query. */
  private readonly selection: Selection;
  private readonly paging: Selection;
  /** Rows that may come up again, by identity. Only kept when the order has a column outside the key. */
  private seen: Map<string, Key> | undefined;
  /** How many rows to ask for: few at first, and after a page that was cut short by its bytes. */
  private appetite: number;

  constructor(
    private readonly scan: Scan,
    private readonly order: Sort[],
    private readonly fetching: Fetching,
    private state: TableCursor,
  ) {
    const { relation } = scan;
    this.appetite = state.appetite ?? FIRST_PAGE;
    this.selection = new Selection(relation, order, fetching.load ? relation.key : relation.fields);
    this.paging = fetching.lock ? new Selection(relation, order, []) : this.selection;
    if (order.length > relation.key.length) this.seen = byIdentity(state.moved ?? []);
  }

  async read(max: number): Promise<Batch<Row> | undefined> {
    const { scan, selection, fetching } = this;
    await scan.assertAllVisible();
    let page = await this.nextPage(max);
    if (!page) {
      this.state = { ...this.state, left: 0 };
      return undefined;
    }
    const place = this.paging.placeOf(page.rows.at(-1)!);
    const left = Math.max(0, this.state.left - page.rows.length);
    page.rows = this.withoutRepeats(page.rows);
    if (fetching.lock) page = await this.lock(page.rows);
    const batch = fetching.load
      ? await loadedBatch(scan, selection, page, fetching.load)
      : mappedBatch(scan.relation, selection, page);
    this.state = { ...this.state, place, left, appetite: this.appetite };
    return batch;
  }

  /** Notes the rows that the chunk's own writes moved ahead of the cursor, so that no later session reads them again. */
  async settle(): Promise<void> {
    await this.scan.assertAllVisible();
    if (!this.seen) return;
    const moved = await this.scan.stillMatching([...this.seen.values()], anyOf(this.stretches()));
    if (moved.length > MAX_MOVED) {
      throw new DataSourceError(
        `The step has moved more than ${MAX_MOVED} rows that it read, such as ` +
          `${positionOf(this.scan.relation, moved[0]!)}, to later in its \`orderBy\`, where they would be read twice. ` +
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

  private stretches(): Condition[] {
    const { range, place, limit } = this.state;
    // In key order the place implies the lower bound, and given both, Postgres may start its scan from the lower.
    const inKeyOrder = this.scan.relation.key.every((field, at) => this.order[at]!.field === field);
    const ascending = this.order.every((sort) => !sort.descending);
    const within = this.scan.within(place && inKeyOrder && ascending ? { ...range, after: null } : range);
    return stretchesAfter(this.order, place, limit).map((stretch) => allOf([stretch, within]));
  }

  private async nextPage(max: number): Promise<RawRows | undefined> {
    for (const stretch of this.stretches()) {
      const asked = Math.min(max, this.appetite);
      const page = await this.scan.page(this.paging.columns, stretch, this.order, asked);
      if (page.rows.length === 0) continue;
      this.appetite = Math.max(page.rows.length < asked ? 16 : this.appetite, 4 * page.rows.length);
      return page;
    }
    return undefined;
  }

  private withoutRepeats(rows: RawRow[]): RawRow[] {
    const { seen } = this;
    if (!seen) return rows;
    return rows.filter((raw) => {
      const key = this.paging.keyOf(raw);
      return !seen.has(identityOf(key)) && seen.set(identityOf(key), key);
    });
  }

  /** Apart from paging, because a row that was waited for comes back changed: out of order, or not at all. */
  private async lock(rows: RawRow[]): Promise<RawRows> {
    const keys = rows.map((raw) => this.paging.keyOf(raw));
    const locked = await this.scan.select(this.selection.columns, [this.scan.having(keys)], true);
    const found = new Map(locked.rows.map((raw) => [identityOf(this.selection.keyOf(raw)), raw]));
    return { fields: locked.fields, rows: keys.map((key) => found.get(identityOf(key))).filter((raw) => !!raw) };
  }
}

function byIdentity(keys: readonly Key[]): Map<string, Key> {
  return new Map(keys.map((key) => [identityOf(key), key]));
}
