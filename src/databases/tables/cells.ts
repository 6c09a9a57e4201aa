// How items become rows of cells. What a cell is, each driver says; undefined is one that was not given.
import { Column, is, isSQLWrapper, SQL } from 'drizzle-orm';
import { RecordError } from '../../jobs/errors.js';
import { didYouMean } from '../../jobs/suggest.js';
import type { Field, Relation } from './terms.js';

export interface Encoding<F extends Field, Cell> {
  /** Throws a `RecordError` if the column cannot take the value. `isFilled` says that Drizzle made it, not the item. */
  toCell: (field: F, value: unknown, isFilled?: boolean) => Cell;
  /** Whether text without a NUL is a cell as it is. */
  passesText: (field: F) => boolean;
  /** For a value as the database gave it. */
  fromRaw: (field: F, text: string) => Cell;
  /** Whether Drizzle's `insert` sends a column's `.default()` itself. */
  sendsDefaults?: boolean;
}

export function isExpression(value: unknown): value is SQL {
  // `is` throws on an object with no prototype.
  return typeof value === 'object' && isSQLWrapper(value) && is(value, SQL);
}

export function cannotTake(field: Field, type: string, value: unknown, cause: unknown): RecordError {
  const reason = cause instanceof Error ? cause.message : String(cause);
  const message = `Column ${field.quoted} (${type}) cannot take this ${typeof value}: ${reason}`;
  return new RecordError(message, { column: field.name, cause });
}

/** Makes a function that gives an item's cells, by the index of their field. Only `fields` are looked at. */
export function cellReader<F extends Field, Cell>(
  relation: Relation<F>,
  fields: readonly F[],
  { toCell, passesText }: Encoding<F, Cell>,
): (item: unknown) => (Cell | undefined)[] {
  // Every object seems to have a value for a column named `constructor`.
  const inherited = fields.map(({ property }) => property in Object.prototype);
  const unmapped = fields.map(
    (field) => passesText(field) && field.column.mapToDriverValue === Column.prototype.mapToDriverValue,
  );
  // V8 may take the arrays made at one place for long-lived, and then keeps them all for seconds. Copies are exempt.
  const blank = relation.fields.map((): Cell | undefined => undefined);
  const properties = fields.map(({ property }) => property);
  const places = fields.map(({ index }) => index);
  const cellOf = (at: number, value: unknown): Cell =>
    typeof value === 'string' && unmapped[at] && !value.includes('\0') ? (value as Cell) : toCell(fields[at]!, value);
  return (item) => {
    if (typeof item !== 'object' || item === null) {
      const found = item == null ? String(item) : `a ${typeof item}`;
      throw new RecordError(`Table ${relation.quoted} takes an object for each row, and was given ${found}.`);
    }
    const cells = blank.slice();
    let given = false;
    let at = 0;
    // While the item has its properties in the table's order, walking them is faster than looking each one up.
    for (const key in item) {
      if (key !== properties[at] || inherited[at]) break;
      const value = (item as Record<string, unknown>)[key];
      if (value !== undefined) cells[places[at]!] = cellOf(at, value);
      given ||= value !== undefined;
      at++;
    }
    for (; at < fields.length; at++) {
      const value = (item as Record<string, unknown>)[properties[at]!];
      if (value === undefined || (inherited[at] && !Object.hasOwn(item, properties[at]!))) continue;
      cells[places[at]!] = cellOf(at, value);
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
