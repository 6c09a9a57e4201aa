import { Column, is, isSQLWrapper, SQL } from 'drizzle-orm';
// @ts-expect-error pg exports this module, but without types.
import utils from 'pg/lib/utils.js';
import { RecordError } from '../../../jobs/errors.js';
import { didYouMean } from '../../../jobs/suggest.js';
import type { Field, Relation } from './relation.js';
import type { Parameters } from './statement.js';

/** What pg sends for a query parameter. */
const { prepareValue } = utils as { prepareValue: (value: unknown) => string | Buffer | null };

/** A value as Postgres reads it: text, NULL, or undefined for one that was not given. */
export type TextCell = string | null | undefined;

/** SQL expressions and binary values fit neither COPY nor `unnest`. */
export type Cell = TextCell | SQL | Buffer;

export function isText(cell: Cell): cell is TextCell {
  return typeof cell !== 'object' || cell === null;
}

function isExpression(value: unknown): value is SQL {
  // `is` throws on an object with no prototype.
  return typeof value === 'object' && isSQLWrapper(value) && is(value, SQL);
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
    const reason = cause instanceof Error ? cause.message : String(cause);
    const message = `Column ${field.quoted} (${field.type}) cannot take this ${typeof value}: ${reason}`;
    throw new RecordError(message, { column: field.name, cause });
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

/** Makes a function that gives an item's cells, by the index of their field. Only `fields` are looked at. */
export function cellReader(relation: Relation, fields: readonly Field[]): (item: unknown) => Cell[] {
  // Every object seems to have a value for a column named `constructor`.
  const inherited = fields.map(({ property }) => property in Object.prototype);
  const unmapped = fields.map(
    ({ column, respell }) => !respell && column.mapToDriverValue === Column.prototype.mapToDriverValue,
  );
  // V8 may take the arrays made at one place for long-lived, and then keeps them all for seconds. Copies are exempt.
  const blank = relation.fields.map((): Cell => undefined);
  return (item) => {
    if (typeof item !== 'object' || item === null) {
      const found = item == null ? String(item) : `a ${typeof item}`;
      throw new RecordError(`Table ${relation.quoted} takes an object for each row, and was given ${found}.`);
    }
    const cells = blank.slice();
    let given = false;
    for (let at = 0; at < fields.length; at++) {
      const field = fields[at]!;
      const value = (item as Record<string, unknown>)[field.property];
      if (value === undefined || (inherited[at] && !Object.hasOwn(item, field.property))) continue;
      const isReady = typeof value === 'string' && unmapped[at] && !value.includes('\0');
      cells[field.index] = isReady ? value : toCell(field, value);
      given = true;
    }
    if (!given) refuseStranger(relation, item);
    return cells;
  };
}

/** An item that misses every column would otherwise become a row of defaults. */
function refuseStranger(relation: Relation, item: object): void {
  const found = Object.keys(item);
  const properties = relation.fields.map((field) => field.property);
  if (found.some((property) => properties.includes(property))) return;
  if (found.length === 0 && !(Symbol.iterator in item) && !('then' in item)) return;
  const shown = found.slice(0, 10).map((property) => JSON.stringify(property));
  throw new RecordError(
    `No property of this item (${shown.join(', ')}) is a column of table ${relation.quoted}.` +
      `${didYouMean(found[0] ?? '', properties)} Name them as the Drizzle table does.`,
  );
}
