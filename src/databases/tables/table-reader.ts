import { type Column, is, type SQL, type Table as AnyTable, View } from 'drizzle-orm';
import type { DatabaseOf, StepContext } from '../../jobs/context.js';
import { ConfigurationError, DataSourceError } from '../../jobs/errors.js';
import type { Partition, ReadContext, Reader } from '../../jobs/reader.js';
import { driverOf } from '../drivers.js';
import type { KeyRange, Relation, Sort } from './contract.js';
import type { DialectOf, TableOf } from './dialect-types.js';
import { readingFrom } from './from-source.js';
import { KeysetSession, type Reading, type TableCursor } from './keyset-session.js';
import { assertSameSchema, checkDefinition, checkUnchanged, listOf, positionOf, requireKey } from './relation.js';
import { openSnapshot } from './snapshot-session.js';
import { parseSort, totalOrder } from './sort-order.js';
import { viewReader, type ViewReaderOptions } from './view-reader.js';

type Columns<Table extends AnyTable> = Table['_']['columns'];

type KeyProperty<Table extends AnyTable> = {
  [Property in keyof Columns<Table>]: Columns<Table>[Property]['_']['isPrimaryKey'] extends true ? Property : never;
}[keyof Columns<Table>];

/**
 * A value of the table's primary key. For a composite key it is an object with just the key's properties; Drizzle's
 * types do not say which those are, so its type offers every column that cannot be null.
 */
export type TableKey<Table extends AnyTable> = [KeyProperty<Table>] extends [never]
  ? {
      [
        Property in keyof Table['$inferSelect'] as null extends Table['$inferSelect'][Property] ? never : Property
      ]: Table['$inferSelect'][Property];
    }
  : Columns<Table>[KeyProperty<Table>]['_']['data'];

type LoadContext<Table extends AnyTable, From> = [From] extends [undefined]
  ? StepContext
  : Omit<StepContext, 'db'> & { readonly db: DatabaseOf<DialectOf<Table>> };

/** Options of `tableReader`. */
export interface TableReaderOptions<
  Table extends AnyTable = TableOf,
  Item = Table['$inferSelect'],
  From extends string | undefined = undefined,
> {
  /** Reads this one of the configuration's `sources`, in place of the database that is written to. So does `load`'s `db`. */
  from?: From;
  /** The rows to read. The step may change the columns that it tests. */
  where?: SQL | undefined;
  /** Columns, or `asc(column)` and `desc(column)`. The primary key breaks ties, and is the order if none is given. */
  orderBy?: Column | SQL | readonly (Column | SQL)[];
  /**
   * Fetches a batch of rows by primary key, with their relations say, in the chunk's transaction. Each must carry its
   * key. They are passed on in the reader's order, without those that no longer match `where`.
   */
  load?: (keys: TableKey<Table>[], context: LoadContext<Table, NoInfer<From>>) => PromiseLike<readonly Item[]>;
  /** Locks each row from its reading until its chunk commits, so that nobody else can change it in between. */
  lock?: 'update';
  /** @internal For a `textTable` of the catalog: leaves every value as the database's own text, with times in UTC. */
  asText?: boolean;
  /** @internal Needs no key, and reads all rows from one query. They must be one chunk. This names the table to people. */
  snapshotOf?: string;
}

/** The stored form of a partition. */
type TablePartition = { of: string; range: KeyRange; rows: number };

/** Reads a Drizzle view as `queryReader` would: in the order of `key`, which is checked to be unique. */
export function tableReader<Source extends View>(
  view: Source,
  options: NoInfer<ViewReaderOptions<Source>>,
): Reader<Source['$inferSelect']>;
/**
 * Reads a Drizzle table in pages by keyset, as `db.select()` would map it. Resumes after the last committed row, and
 * splits by key range. Rows above the greatest key at the start of the step wait for the next run.
 */
export function tableReader<
  Table extends AnyTable,
  Item extends object = Table['$inferSelect'],
  From extends string | undefined = undefined,
>(table: Table, options?: TableReaderOptions<Table, Item, From>): Reader<NoInfer<Item>>;
export function tableReader(source: AnyTable | View, given: object = {}): Reader<unknown> {
  const { from, ...options } = given as { from?: string; lock?: 'update' };
  if (from !== undefined && options.lock)
    throw new ConfigurationError('tableReader: a source is only read, so `lock` cannot go with `from`. Leave it out.');
  return readingFrom(from, is(source, View) ? viewReader(source, options as object) : pagingReader(source, options));
}

function pagingReader<Table extends AnyTable, Item extends object>(
  table: Table,
  options: TableReaderOptions<Table, Item>,
): Reader<Item> {
  const { where, load, lock, asText = false, snapshotOf } = options;
  const terms = listOf(options.orderBy).map(parseSort);
  checkDefinition('tableReader', table, { orderBy: terms.map((term) => term.column) });
  if (lock !== undefined && lock !== 'update') {
    throw new ConfigurationError(`tableReader: \`lock\` is 'update' or left out, not ${JSON.stringify(lock)}.`);
  }

  async function look(context: ReadContext): Promise<Reading> {
    const { tables } = driverOf(context.sql.dialect);
    const relation = await tables.inspect(table, context, lock ? 'write' : 'read');
    const order = totalOrder(relation, terms);
    return { relation, order, scan: tables.scan(relation, { where, order, asText }, context.sql) };
  }

  async function byKey(context: ReadContext): Promise<Reading> {
    const reading = await look(context);
    requireKey(reading.relation, 'tableReader');
    await reading.scan.assertAllVisible();
    return reading;
  }

  if (snapshotOf !== undefined) {
    const open: Reader<object>['open'] = async (context) =>
      openSnapshot((await look(context)).scan, snapshotOf, context);
    return { kind: 'snapshotReader', open } as Reader<Item>;
  }
  const reader: Reader<object> = {
    kind: 'tableReader',
    async open(context) {
      const reading = await byKey(context);
      const stored = context.cursor as TableCursor | undefined;
      if (stored) checkUnchanged(stored.of, signature(reading.relation, reading.order));
      assertSameSchema(reading.relation, stored?.schema);
      const cursor = stored ?? (await firstCursor(reading, context.partition as TablePartition | undefined));
      const loadKeys = load && ((keys: unknown[]) => load(keys as TableKey<Table>[], context.step));
      return new KeysetSession(reading, { lock: lock === 'update' && !context.splitting, load: loadKeys }, cursor);
    },
    partition: async (count, context) => partitions(await byKey(context), count, context),
  };
  return reader as Reader<Item>;
}

async function wholeRange({ relation, scan }: Reading): Promise<KeyRange> {
  const unsound = relation.keyIsUnique ? undefined : await scan.unsoundKey();
  if (unsound) {
    throw new DataSourceError(
      `${positionOf(relation, unsound)} does not name exactly one row, so tableReader would pass over some. ` +
        'Mark columns that are unique and never null as the primary key of the Drizzle table. ' +
        'A primary key does not bind the tables that inherit from this one.',
    );
  }
  return { after: null, until: await scan.lastKey() };
}

async function firstCursor(reading: Reading, partition: TablePartition | undefined): Promise<TableCursor> {
  const { relation, order, scan } = reading;
  if (partition) checkUnchanged(partition.of, signature(relation));
  const range = partition?.range ?? (await wholeRange(reading));
  const first = order[0]!;
  const byKey = first.field === relation.key[0] && !first.descending;
  return {
    of: signature(relation, order),
    schema: relation.schema,
    range,
    limit: byKey ? (range.until?.[0] ?? null) : await scan.lastValue(range),
    left: partition?.rows ?? (await scan.estimate(range)),
  };
}

/** Cuts at every so many matching rows, so the parts are even however the keys are spread. */
async function partitions(reading: Reading, wanted: number, context: ReadContext): Promise<Partition[]> {
  const { relation, order, scan } = reading;
  const isByKey = relation.key.every((field, at) => order[at]!.field === field && !order[at]!.descending);
  const count = context.splitting?.inOrder && !isByKey ? 1 : wanted;
  if (count < wanted) {
    context.note(
      `${relation.label} is read on one lane: a table is split by its primary key, and this step needs it in another order.`,
    );
  }
  const whole = await wholeRange(reading);
  const total = await scan.count(whole);
  const step = Math.max(1, Math.ceil(total / count));
  const cuts = (await scan.everyNthKey(whole, step)).slice(0, Math.max(0, Math.ceil(total / step) - 1));
  return [...cuts, whole.until].map((until, at) => {
    const rows = at < cuts.length ? step : total - step * cuts.length;
    const spec: TablePartition = { of: signature(relation), range: { after: cuts[at - 1] ?? null, until }, rows };
    return { spec, estimate: rows };
  });
}

function signature({ quoted, key }: Relation, order: Sort[] = []): string {
  const sorts = order.map(({ field, descending }) => `${field.quoted}${descending ? ' desc' : ''}`).join(', ');
  return `${quoted} with key (${key.map((field) => field.quoted).join(', ')})${sorts && ` by ${sorts}`}`;
}
