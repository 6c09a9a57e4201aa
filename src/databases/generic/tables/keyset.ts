// Comparisons of keys, spelt out: a comparison of rows would scan from the table's start. NULL sorts first.
import { DataSourceError } from '../../../jobs/errors.js';
import { allOf } from '../../tables/clauses.js';
import type { KeyRange, Place, Sort } from '../../tables/contract.js';
import type { Writing } from '../parameters.js';
import type { Dialect, Field } from './dialect.js';

export type KeyColumn = Pick<Field, 'qualified' | 'type' | 'isNumeric'>;

export function assertSortable({ title }: Dialect, columns: Pick<Field, 'name' | 'unsortable'>[], of: string): void {
  const column = columns.find(({ unsortable }) => unsortable);
  if (!column) return;
  throw new DataSourceError(
    `Rows cannot be read in the order of "${column.name}" of ${of}: ${title} does not compare ${column.unsortable} as it ` +
      'sorts it, so some would be passed over. Go by other columns, or by a cast of it in a queryReader.',
  );
}

export function compare(dialect: Dialect, column: KeyColumn, operator: string, text: string | null): Writing {
  return (p) =>
    `${column.qualified} ${operator} ${p.add(text === null ? null : dialect.fromRaw(column, text), column.isNumeric)}`;
}

function compareKey(
  dialect: Dialect,
  [first, ...rest]: KeyColumn[],
  operator: '>' | '<=',
  [value, ...values]: string[],
): Writing {
  const by = (own: string): Writing => compare(dialect, first!, own, value!);
  if (rest.length === 0) return by(operator);
  const others = compareKey(dialect, rest, operator, values);
  return (p) => `${by(`${operator[0]}=`)(p)} and (${by(operator[0]!)(p)} or (${by('=')(p)} and ${others(p)}))`;
}

export function within(dialect: Dialect, key: KeyColumn[], { after, until }: KeyRange): Writing {
  if (!until) return () => 'false';
  const upper = compareKey(dialect, key, '<=', until);
  return after ? allOf([compareKey(dialect, key, '>', after), upper]) : upper;
}

/** The rows after `place`, as stretches in their order, each one range of an index. `limit` bounds the first column. */
export function stretchesAfter(
  dialect: Dialect,
  order: Sort<Field>[],
  place: Place | undefined,
  limit: string | null,
): Writing[] {
  const first = order[0]!;
  const inLimit = compare(dialect, first.field, first.descending ? '>=' : '<=', limit);
  const isNull =
    ({ qualified }: Field): Writing =>
    () =>
      `${qualified} is null`;
  if (!place) {
    const nulls = first.field.notNull ? [] : [isNull(first.field)];
    return first.descending ? [inLimit, ...nulls] : [...nulls, inLimit];
  }
  const ties = order.map(({ field }, at) =>
    place[at] === null ? isNull(field) : compare(dialect, field, '=', place[at]!),
  );
  return order
    .map(({ field, descending }, at): Writing[] => {
      const [tied, value] = [ties.slice(0, at), place[at] ?? null];
      const bounds = at === 0 ? [inLimit] : tied;
      if (value === null) return descending ? [] : [allOf([...bounds, () => `${field.qualified} is not null`])];
      const further = allOf([...bounds, compare(dialect, field, descending ? '<' : '>', value)]);
      return descending && !field.notNull ? [further, allOf([...tied, isNull(field)])] : [further];
    })
    .reverse()
    .flat();
}
