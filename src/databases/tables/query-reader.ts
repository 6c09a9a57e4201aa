import { is, SQL } from 'drizzle-orm';
import type { TypedQueryBuilder } from 'drizzle-orm/query-builders/query-builder';
import { knownOptions } from '../../jobs/checks.js';
import type { StepContext } from '../../jobs/context.js';
import { ConfigurationError, DataSourceError } from '../../jobs/errors.js';
import type { ReadContext, Reader } from '../../jobs/reader.js';
import { didYouMean } from '../../jobs/suggest.js';
import { driverOf } from '../drivers.js';
import type { Row } from './contract.js';
import { readingFrom } from './from-source.js';
import type { QueryOptions } from './query-contract.js';
import { type QueryCursor, type QueryReading, QuerySession, unsoundKey } from './query-session.js';
import { checkUnchanged, listOf } from './relation.js';
import { selectionOf } from './selection.js';

type Property<Item> = (keyof Item & string) | `${keyof Item & string}.${string}`;

/** Options of `queryReader`. */
export interface QueryReaderOptions<Item = Record<string, unknown>> {
  /** Properties of a row that are unique together and never null, in the order to read by. A nested one is `'orders.id'`. */
  key: Property<Item> | readonly Property<Item>[];
  /** Reads this one of the configuration's `sources`. If it is of another dialect, give the function's `db` its type. */
  from?: string;
}

type Source<Item, Db = StepContext['db']> = SQL | ((db: Db) => SQL | TypedQueryBuilder<unknown, Item[]>);

/**
 * Reads the rows of a query in the order of `key`, which is checked to be unique. Resumes after the last committed row,
 * and splits by key range. It reads far ahead, so a query that is dear to start is not run again for each page.
 */
export function queryReader<Item = Record<string, unknown>, Db = StepContext['db']>(
  query: Source<Item, Db>,
  options: NoInfer<QueryReaderOptions<Item>>,
): Reader<NoInfer<Item>> {
  if (typeof query !== 'function' && !is(query, SQL)) selectionOf(undefined);
  knownOptions(options, ['key', 'from'], 'queryReader');
  const key: readonly unknown[] = listOf(options.key);
  if (key.length === 0 || key.some((name, at) => typeof name !== 'string' || key.indexOf(name) !== at)) {
    throw new ConfigurationError(
      "queryReader: `key` names the result's columns that are unique together, each once, as in { key: ['id'] }.",
    );
  }
  return readingFrom(options.from, keyedReader(query as Source<Item>, key as string[])) as Reader<Item>;
}

export function keyedReader(source: Source<unknown>, key: readonly string[], view?: QueryOptions['view']): Reader<Row> {
  const label = view?.name ?? 'query';

  async function look(context: ReadContext): Promise<QueryReading & { of: string }> {
    const selection = selectionOf(typeof source === 'function' ? source(context.step.db) : source);
    const found = await driverOf(context.sql.dialect).tables.query({ sql: selection.sql, view }, context);
    const shape = selection.shape(found.names);
    const { properties } = shape;
    const stranger = key.find((name) => !properties.includes(name));
    if (stranger !== undefined) {
      throw new DataSourceError(
        `\`key\` names "${stranger}", which the query does not select.${didYouMean(stranger, properties)}`,
      );
    }
    const query = found.by(key.map((name) => properties.indexOf(name)));
    const fields = properties.map((property, index) => ({ property, index }));
    return {
      of: `${label} with key (${key.map((name, at) => `${name} ${query.keyTypes[at]}`).join(', ')})`,
      named: { label, key: key.map((name) => ({ name })), fields },
      query,
      itemOf: (raw) => shape.itemOf(found.valuesOf(raw)),
    };
  }

  return {
    kind: 'queryReader',
    async open(context) {
      const reading = await look(context);
      const cursor =
        ((context.cursor ?? context.partition) as QueryCursor | undefined) ?? (await parts(reading, 1))[0]!;
      checkUnchanged(cursor.of, reading.of);
      return new QuerySession(reading, cursor);
    },
    // They are in the order of reading, as `splitting.inOrder` may ask.
    partition: async (count, context) =>
      (await parts(await look(context), count)).map((spec) => ({ spec, estimate: spec.left })),
  };
}

async function parts({ of, named, query }: QueryReading & { of: string }, count: number): Promise<QueryCursor[]> {
  const { unsound, ends } = await query.survey(count);
  if (unsound) throw unsoundKey(named, unsound);
  if (ends.length === 0) return [{ of, range: { after: null, until: null }, left: 0 }];
  return ends.map(({ key, rows }, at) => {
    const before = ends[at - 1];
    return { of, range: { after: before?.key ?? null, until: key }, left: rows - (before?.rows ?? 0) };
  });
}
