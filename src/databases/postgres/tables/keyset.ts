import { allOf, type Writing } from '../../tables/clauses.js';
import type { Place, Sort as SortOf } from '../../tables/contract.js';
import { compare } from './key-sql.js';
import type { Field } from './relation.js';
import type { Parameters } from './statement.js';

/** In Postgres, NULL sorts above every value. */
export type Sort = SortOf<Field>;

/** Writes a condition into a statement. */
export type Condition = Writing<Parameters>;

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
