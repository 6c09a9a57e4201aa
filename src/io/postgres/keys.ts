import type { Field, Relation } from './catalog.js';
import type { Parameters } from './statement.js';

/** The values of a primary key, as text that any Postgres session reads back exactly. */
export type Key = string[];

const TIMESTAMPTZ = 'timestamp with time zone';

/**
 * An expression for a column's value whose text depends on no setting: a cursor may be read by a worker with another
 * DateStyle or TimeZone. For most types that is the column itself.
 */
export function portable({ type, qualified }: Field): string {
  const part = (unit: string): string => `extract(${unit} from ${qualified})`;
  switch (type) {
    case 'date':
    case 'timestamp without time zone':
      return `to_json(${qualified}) #>> '{}'`;
    case TIMESTAMPTZ:
      return `to_json(${qualified} at time zone 'UTC') #>> '{}'`;
    case 'interval':
      return `'P' || ${part('year')} * 12 + ${part('month')} || 'M' || ${part('day')} || 'DT' ||
        ${part('hour')} || 'H' || ${part('minute')} || 'M' || ${part('second')} || 'S'`;
    case 'money':
      return `${qualified}::numeric`;
    case 'bytea':
      return `E'\\\\x' || encode(${qualified}, 'hex')`;
    default:
      return qualified;
  }
}

/** The reverse of `portable`, for an expression of type text. */
function restored({ type }: Field, text: string): string {
  if (type === TIMESTAMPTZ) return `(${text}::timestamp at time zone 'UTC')`;
  return type === 'money' ? `${text}::numeric::money` : `${text}::${type}`;
}

/** Compares columns with portable values as one row, which an index can serve. */
export function compare(parameters: Parameters, fields: Field[], operator: string, values: (string | null)[]): string {
  const right = fields.map((field, at) => restored(field, parameters.add(values[at])));
  return `(${columnList(fields)}) ${operator} (${right.join()})`;
}

/** A condition that holds for the rows with these keys. */
export function keyIn(parameters: Parameters, key: Field[], keys: readonly Key[]): string {
  const arrays = key.map((_, at) => `unnest(${parameters.texts(keys.map((values) => values[at]))}) as k${at}`);
  const wanted = `select ${key.map((field, at) => restored(field, `k${at}`)).join()} from (select ${arrays.join()}) keys`;
  // Given an array, Postgres goes to the index whatever it guesses about the size of a join.
  return key.length === 1 ? `${key[0]!.qualified} = any(array(${wanted}))` : `(${columnList(key)}) in (${wanted})`;
}

export function columnList(fields: readonly Field[]): string {
  return fields.map((field) => field.qualified).join();
}

/** Equal for equal keys, and for no others. */
export function identityOf(key: Key): string {
  return key.length === 1 ? key[0]! : JSON.stringify(key);
}

/** For people: `accounts (id = 7)`. */
export function positionOf(relation: Relation, key: readonly unknown[]): string {
  return `${relation.label} (${relation.key.map(({ name }, at) => `${name} = ${String(key[at])}`).join(', ')})`;
}
