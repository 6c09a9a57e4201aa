import { RecordError } from '../../jobs/errors.js';
import type { Encoder } from './encoder-contract.js';

/** How a format with columns spells its lines. */
export interface Grid {
  top(names: string[]): string;
  row(values: unknown[], names: string[]): string;
}

export function fieldsOf(item: unknown): Record<string, unknown> {
  if (typeof item === 'object' && item !== null && !Array.isArray(item)) return item as Record<string, unknown>;
  throw new RecordError('The item is not an object with a field for each column. Make it one in a processor.');
}

export function strayField(name: string): RecordError {
  const problem = 'has no column, since the first item lacked it. List the columns to write in the option columns';
  return new RecordError(`The field ${JSON.stringify(name)} ${problem}.`, { column: name });
}

export function noField(columns: readonly string[]): RecordError {
  return new RecordError(`The item has no field to write. The columns are ${JSON.stringify(columns)}.`);
}

/** Writes the `listed` fields of objects, or else those of the first, which an earlier session has made `known`. */
export function objectEncoder(grid: Grid, listed: readonly string[] | undefined, known: string[] | undefined): Encoder {
  let columns = known ?? listed?.slice();
  return {
    preamble: columns ? grid.top(columns) : '',
    get columns() {
      return columns;
    },
    encode(item, output) {
      const fields = fieldsOf(item);
      const names = columns ?? Object.keys(fields);
      const has = (name: string): boolean => (name in {} ? Object.hasOwn(fields, name) : name in fields);
      const other = listed
        ? undefined
        : Object.keys(fields).find((key, at) => key !== names[at] && fields[key] !== undefined && !names.includes(key));
      if (other !== undefined) throw strayField(other);
      if (!names.some(has)) throw noField(names);
      const values = names.map((name) => (has(name) ? fields[name] : null));
      output.add((columns ? '' : grid.top(names)) + grid.row(values, names));
      columns = names;
    },
  };
}
