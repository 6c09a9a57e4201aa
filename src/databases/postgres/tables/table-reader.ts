import type { SQL } from 'drizzle-orm';
import type { PgColumn, PgTable } from 'drizzle-orm/pg-core';
import type { StepContext } from '../../../jobs/context.js';
import { ConfigurationError, DataSourceError } from '../../../jobs/errors.js';
import type { Partition, ReadContext, Reader } from '../../../jobs/reader.js';
import type { Sql } from '../connection/sql.js';
import { assertSameSchema, checkDefinition, inspect, listOf, requireKey, type Relation } from './catalog.js';
import { positionOf } from './keys.js';
import { parseSort, totalOrder, type Sort } from './keyset.js';
import { Scan, type KeyRange } from './scan.js';
import { TableSession, type TableCursor } from './table-session.js';

type Columns<Table extends PgTable> = Table['_']['columns'];

type KeyProperty<Table extends PgTable> = {
  [Property in keyof Columns<Table>]: Columns<Table>[Property]['_']['isPrimaryKey'] extends true ? Property : never;
}[keyof Columns<Table>];

/**
 * A value of the table's primary key. For a composite key it is an object with just the key's properties; Drizzle's
 * types do not say which those are, so its type offers every column that cannot be null.
 */
export type TableKey<Table extends PgTable> = [KeyProperty<Table>] extends [never]
  ? {
      [
        Property in keyof Table['$inferSelect'] as null extends Table['$inferSelect'][Property] ? never : Property
      ]: Table['$inferSelect'][Property];
    }
  : Columns<Table>[KeyProperty<Table>]['_']['data'];

/** Options of `tableReader`. */
export interface TableReaderOptions<Table extends PgTable = PgTable, Item = Table['$inferSelect']> {
  /** The rows to read. The step may change the columns that it tests. */
  where?: SQL | undefined;
  /** Columns, or `asc(column)` and `desc(column)`. The primary key breaks ties, and is the order if none is given. */
  orderBy?: PgColumn | SQL | readonly (PgColumn | SQL)[];
  /**
   * Fetches a batch of rows by primary key, with their relations say, in the chunk's transaction. Each must carry its
   * key. They are passed on in the reader's order, without those that no longer match `where`.
   */
  load?: (keys: TableKey<Table>[], context: StepContext) => PromiseLike<readonly Item[]>;
  /** Locks each row from its reading until its chunk commits, so that nobody else can change it in between. */
  lock?: 'update';
}

/** The stored form of a partition. */
type TablePartition = { of: string; range: KeyRange; rows: number };

/**
 * Reads a Drizzle table in pages by keyset, as `db.select()` would map it. Resumes after the last committed row, and
 * splits by key range. Rows above the greatest key at the start of the step wait for the next run.
 */
export function tableReader<Table extends PgTable, Item extends object = Table['$inferSelect']>(
  table: Table,
  options: TableReaderOptions<Table, Item> = {},
): Reader<NoInfer<Item>> {
  const { where, load, lock } = options;
  const terms = listOf(options.orderBy).map(parseSort);
  checkDefinition('tableReader', table, { orderBy: terms.map((term) => term.column) });
  if (lock !== undefined && lock !== 'update') {
    throw new ConfigurationError(`tableReader: \`lock\` is 'update' or left out, not ${JSON.stringify(lock)}.`);
  }

  async function scanOf(context: ReadContext<Sql>): Promise<Scan> {
    const relation = await inspect(table, context);
    requireKey(relation, 'tableReader');
    const scan = new Scan(context.sql, relation, where);
    await scan.assertAllVisible();
    return scan;
  }

  const reader: Reader<object> = {
    kind: 'tableReader',
    async open(context: ReadContext<Sql>) {
      const scan = await scanOf(context);
      const order = totalOrder(scan.relation, terms);
      const stored = context.cursor as TableCursor | undefined;
      if (stored) checkUnchanged(stored.of, signature(scan.relation, order));
      assertSameSchema(scan.relation, stored?.schema);
      const cursor = stored ?? (await firstCursor(scan, order, context.partition as TablePartition | undefined));
      const loadKeys = load && ((keys: unknown[]) => load(keys as TableKey<Table>[], context.step));
      return new TableSession(scan, order, { lock: lock === 'update', load: loadKeys }, cursor);
    },
    partition: async (count, context: ReadContext<Sql>) => partitions(await scanOf(context), count),
  };
  return reader as Reader<Item>;
}

async function wholeRange(scan: Scan): Promise<KeyRange> {
  const unsound = scan.relation.keyIsUnique ? undefined : await scan.unsoundKey();
  if (unsound) {
    throw new DataSourceError(
      `${positionOf(scan.relation, unsound)} does not name exactly one row, so tableReader would pass over some. ` +
        'Mark columns that are unique and never null as the primary key of the Drizzle table. ' +
        'A primary key does not bind the tables that inherit from this one.',
    );
  }
  return { after: null, until: await scan.lastKey() };
}

async function firstCursor(scan: Scan, order: Sort[], partition: TablePartition | undefined): Promise<TableCursor> {
  if (partition) checkUnchanged(partition.of, signature(scan.relation));
  const range = partition?.range ?? (await wholeRange(scan));
  const first = order[0]!;
  const byKey = first.field === scan.relation.key[0] && !first.descending;
  return {
    of: signature(scan.relation, order),
    schema: scan.relation.schema,
    range,
    limit: byKey ? (range.until?.[0] ?? null) : await scan.lastValue(first, scan.within(range)),
    left: partition?.rows ?? (await scan.estimate(scan.within(range))),
  };
}

/** Cuts at every so many matching rows, so the parts are even however the keys are spread. */
async function partitions(scan: Scan, count: number): Promise<Partition[]> {
  const whole = await wholeRange(scan);
  const total = await scan.count(scan.within(whole));
  const step = Math.max(1, Math.ceil(total / count));
  const cuts = (await scan.everyNthKey(scan.within(whole), step)).slice(0, Math.max(0, Math.ceil(total / step) - 1));
  return [...cuts, whole.until].map((until, at) => {
    const rows = at < cuts.length ? step : total - step * cuts.length;
    const spec: TablePartition = { of: signature(scan.relation), range: { after: cuts[at - 1] ?? null, until }, rows };
    return { spec, estimate: rows };
  });
}

function signature({ quoted, key }: Relation, order: Sort[] = []): string {
  const sorts = order.map(({ field, descending }) => `${field.quoted}${descending ? ' desc' : ''}`).join(', ');
  return `${quoted} with key (${key.map((field) => field.quoted).join(', ')})${sorts && ` by ${sorts}`}`;
}

function checkUnchanged(before: string, now: string): void {
  if (before === now) return;
  throw new DataSourceError(
    `The step began reading ${before}, and cannot go on with ${now}. Change it back, or run with --from-start.`,
  );
}
