// How the columns of a Drizzle select become the object that awaiting it gives. Drizzle offers no public way to ask.
import * as drizzle from 'drizzle-orm';
import { is, SQL } from 'drizzle-orm';
import { ConfigurationError } from '../../jobs/errors.js';
import type { Row } from './contract.js';

type Selected = { path: string[]; field: unknown }[];
type Select = { getSQL(): SQL; config?: { fields?: object }; joinsNotNullableMap?: object };

const { orderSelectedFields, mapResultRow } = drizzle as unknown as {
  orderSelectedFields: (fields: object) => Selected;
  mapResultRow: (selected: Selected, values: unknown[], joins: object | undefined) => Row;
};

export interface Selection {
  sql: SQL;
  /** Given what the database calls the columns: what the user calls them, and how their values become an item. */
  shape(names: string[]): { properties: string[]; itemOf(values: unknown[]): Row };
}

export function selectionOf(query: unknown): Selection {
  if (is(query, SQL)) return { sql: query, shape: plainShape };
  const select = query as Select | undefined;
  if (!select?.config?.fields || typeof select.getSQL !== 'function') {
    throw new ConfigurationError(
      'queryReader takes sql`…`, or a function that returns a select without awaiting it, as in (db) => db.select().from(orders).',
    );
  }
  const selected = orderSelectedFields(select.config.fields);
  const properties = selected.map(({ path }) => path.join('.'));
  const itemOf = (values: unknown[]): Row => mapResultRow(selected, values, select.joinsNotNullableMap);
  return { sql: select.getSQL(), shape: () => ({ properties, itemOf }) };
}

function plainShape(names: string[]): ReturnType<Selection['shape']> {
  const twice = names.find((name, at) => names.indexOf(name) !== at);
  if (twice !== undefined)
    throw new ConfigurationError(`The query has two columns named "${twice}". Give one another name with AS.`);
  return { properties: names, itemOf: (values) => Object.fromEntries(names.map((name, at) => [name, values[at]])) };
}
