import { is, SQL, StringChunk } from 'drizzle-orm';
import type { PgColumn } from 'drizzle-orm/pg-core';
import { fieldOf, type Field, type Relation } from './catalog.js';
import { compare } from './keys.js';
import type { Parameters } from './statement.js';

/** A column to sort by. As in Postgres, NULL sorts above every value. */
export interface Sort {
  field: Field;
  descending: boolean;
}

/** A row's portable values in the columns that it is sorted by. */
export type Place = (string | null)[];

/** Writes a condition into a statement. */
export type Condition = (parameters: Parameters) => string;

/** Unwraps `asc(column)` and `desc(column)`. Other SQL comes back as it is, and is no column of the table. */
export function parseSort(term: PgColumn | SQL): { column: PgColumn; descending: boolean } {
  const chunks = is(term, SQL) ? term.queryChunks : [];
  const [before, , after] = chunks.map((chunk) => (is(chunk, StringChunk) ? chunk.value.join('').trim() : undefined));
  const wrapped = chunks.length === 3 && before === '' && (after === 'asc' || after === 'desc');
  return { column: (wrapped ? chunks[1] : term) as PgColumn, descending: after === 'desc' };
}

/** The user's order, made total by the primary key. The key follows the last direction, so one index can serve both. */
export function totalOrder(relation: Relation, terms: readonly ReturnType<typeof parseSort>[]): Sort[] {
  const given = terms.map(({ column, descending }) => ({ field: fieldOf(relation, column), descending }));
  const all = [...given, ...relation.key.map((field) => ({ field, descending: given.at(-1)?.descending ?? false }))];
  return all.filter(({ field }, at) => all.findIndex((sort) => sort.field === field) === at);
}

export function orderClause(order: readonly Sort[]): string {
  return order.map(({ field, descending }) => `${field.qualified}${descending ? ' desc' : ''}`).join();
}

/**
 * The rows after `place`, as disjoint stretches in their order. Each is one range of an index; joined by OR they would
 * make every page scan the table from its start. `limit` is the furthest value of the first column to be read.
 */
export function stretchesAfter(order: Sort[], place: Place | undefined, limit: string | null): Condition[] {
  const first = order[0]!;
  const withinLimit: Condition = (parameters) =>
    compare(parameters, [first.field], first.descending ? '>=' : '<=', [limit]);
  if (!place) {
    const nulls: Condition[] = first.field.notNull ? [] : [() => `${first.field.qualified} is null`];
    return first.descending ? [...nulls, withinLimit] : [withinLimit, ...nulls];
  }

  const stretches: Condition[] = [];
  for (let end = order.length, start = end - 1; end > 0; end = start--) {
    // Neighbours that run the same way are compared as one row, unless a NULL could make that unknown.
    const joins = (at: number): boolean => {
      const [before, { field, descending }] = [order[at - 1]!, order[at]!];
      const isAlike = before.descending === descending && before.field.operators === field.operators;
      return isAlike && field.notNull && place[at - 1] !== null;
    };
    while (start > 0 && joins(start)) start--;
    const { field, descending } = order[start]!;
    const fields = order.slice(start, end).map((sort) => sort.field);
    const values = place.slice(start, end);
    const ties = order.slice(0, start).map(({ field: tied }, at): Condition => {
      const value = place[at]!;
      return (parameters) => (value === null ? `${tied.qualified} is null` : compare(parameters, [tied], '=', [value]));
    });
    const bounds = start === 0 ? [withinLimit] : ties;

    if (values[0] !== null) {
      stretches.push(allOf([...bounds, (parameters) => compare(parameters, fields, descending ? '<' : '>', values)]));
      if (!descending && !field.notNull) stretches.push(allOf([...ties, () => `${field.qualified} is null`]));
    } else if (descending) {
      stretches.push(allOf([...bounds, () => `${field.qualified} is not null`]));
    }
  }
  return stretches;
}

export function allOf(conditions: readonly Condition[]): Condition {
  return (parameters) => conditions.map((condition) => `(${condition(parameters)})`).join(' and ') || 'true';
}

export function anyOf(conditions: readonly Condition[]): Condition {
  return (parameters) => conditions.map((condition) => `(${condition(parameters)})`).join(' or ') || 'false';
}
