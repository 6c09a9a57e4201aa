import { columnList } from '../../tables/clauses.js';
import type { Key } from '../../tables/contract.js';
import type { Field } from './relation.js';
import type { Parameters } from './statement.js';
import { TIMESTAMPTZ } from './utc.js';

export type KeyColumn = Pick<Field, 'type' | 'qualified' | 'operators'>;

/**
 * An expression for a column's value whose text depends on no setting: a cursor may be read by a worker with another
 * DateStyle or TimeZone. For most types that is the column itself.
 */
export function portable({ type, qualified }: KeyColumn): string {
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
function restored({ type }: KeyColumn, text: string): string {
  if (type === TIMESTAMPTZ) return `(${text}::timestamp at time zone 'UTC')`;
  return type === 'money' ? `${text}::numeric::money` : `${text}::${type}`;
}

/** The operator that agrees with the column's order. By its bare name, `citext` could be compared as `text`. */
export function operator({ operators }: KeyColumn, name: string): string {
  return `operator(${operators}.${name})`;
}

/** Compares columns with portable values as one row, which an index can serve. */
export function compare(parameters: Parameters, fields: KeyColumn[], name: string, values: (string | null)[]): string {
  const right = fields.map((field, at) => restored(field, parameters.add(values[at])));
  return comparison(fields, name, right);
}

function comparison(fields: KeyColumn[], name: string, right: string[]): string {
  const [first, ...rest] = fields as [KeyColumn, ...KeyColumn[]];
  const by = (own: string): string => `${first.qualified} ${operator(first, own)} ${right[0]}`;
  // A row takes one operator for all its columns.
  if (rest.every(({ operators }) => operators === first.operators))
    return `(${columnList(fields)}) ${operator(first, name)} (${right.join()})`;
  const others = comparison(rest, name, right.slice(1));
  return name === '=' ? `${by('=')} and ${others}` : `${by(`${name[0]}=`)} and (${by(name[0]!)} or ${others})`;
}

/** A condition that holds for the rows with these keys. */
export function keyIn(parameters: Parameters, key: KeyColumn[], keys: readonly Key[]): string {
  const arrays = key.map((_, at) => `unnest(${parameters.texts(keys.map((values) => values[at]))}) as k${at}`);
  const from = `from (select ${arrays.join()}) towpath_keys`;
  const wanted = key.map((field, at) => restored(field, `towpath_keys.k${at}`));
  // An array of arrays would be one array of their elements.
  if (key.length > 1 || key[0]!.type.endsWith('[]'))
    return `exists (select ${from} where ${comparison(key, '=', wanted)})`;
  // Given an array, Postgres goes to the index whatever it guesses about the size of a join.
  return `${key[0]!.qualified} ${operator(key[0]!, '=')} any(array(select ${wanted[0]} ${from}))`;
}
