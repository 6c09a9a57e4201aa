import type { SQL } from 'drizzle-orm';
import { RecordError } from '../../../jobs/errors.js';
import { cannotTake, type Encoding, isExpression } from '../../tables/cells.js';
import { prepareValue } from '../connection/sql.js';
import type { Field } from './relation.js';
import type { Parameters } from './statement.js';

/** A value as Postgres reads it: text, NULL, or undefined for one that was not given. */
export type TextCell = string | null | undefined;

/** SQL expressions and binary values fit neither COPY nor `unnest`. */
export type Cell = TextCell | SQL | Buffer;

export function isText(cell: Cell): cell is TextCell {
  return typeof cell !== 'object' || cell === null;
}

/** What Drizzle and pg would send for this value. Throws a `RecordError` if they could not. */
export function toCell(field: Field, value: unknown): Cell {
  if (value === null || isExpression(value)) return value;
  let cell: Cell;
  try {
    const mapped = field.column.mapToDriverValue(value);
    if (typeof mapped === 'number') return `${mapped}`;
    cell = typeof mapped === 'string' || isExpression(mapped) ? mapped : prepareValue(mapped);
  } catch (cause) {
    throw cannotTake(field, field.type, value, cause);
  }
  if (typeof cell !== 'string') {
    return field.type === 'bytea' && Buffer.isBuffer(cell) ? `\\x${cell.toString('hex')}` : cell;
  }
  if (cell.includes('\0')) {
    const message = `Column ${field.quoted} was given a NUL character, which Postgres cannot store. Remove it.`;
    throw new RecordError(message, { column: field.name });
  }
  return field.respell?.(cell) ?? cell;
}

/** The SQL that stands for a cell in a statement. */
export function bind(parameters: Parameters, cell: Cell): string {
  if (cell === undefined) return 'default';
  return isExpression(cell) ? parameters.embed(cell) : parameters.add(cell);
}

export const ENCODING: Encoding<Field, Cell> = {
  toCell,
  passesText: ({ respell }) => !respell,
  fromRaw: (_, text) => text,
};
