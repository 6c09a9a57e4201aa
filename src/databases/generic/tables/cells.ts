import { cannotTake, type Encoding, isExpression } from '../../tables/cells.js';
import type { Value } from '../link.js';
import type { Parameters } from '../parameters.js';
import type { Cell, Dialect, Field } from './dialect.js';

/** What Drizzle would send for this value. Throws a `RecordError` if the column would not hold just that. */
export function toCell(field: Field, value: unknown, isFilled?: boolean): Cell {
  if (isExpression(value)) return value;
  try {
    const mapped = value === null ? null : field.column.mapToDriverValue(value);
    return isExpression(mapped) ? mapped : field.fit(mapped, isFilled);
  } catch (cause) {
    throw cannotTake(field, field.declared, value, cause);
  }
}

export function encodingOf(dialect: Dialect): Encoding<Field, Cell> {
  return {
    toCell,
    passesText: ({ kind, limits, labels }) =>
      kind === 'text' && (limits.characters ?? limits.bytes) === undefined && !labels,
    fromRaw: (field, text) => dialect.fromRaw(field, text),
    sendsDefaults: dialect.sendsDefaults,
  };
}

/** The SQL that stands for a cell. */
export function bind(parameters: Parameters, { isNumeric }: Pick<Field, 'isNumeric'>, cell: Cell): string {
  return isExpression(cell) ? `(${parameters.embed(cell)})` : parameters.add(cell, isNumeric);
}

/** Equal for cells that are spelt alike. Undefined if one is NULL, or left to the database. */
export function spellingOf(cells: readonly (Cell | undefined)[]): string | undefined {
  if (cells.some((cell) => cell == null || isExpression(cell))) return undefined;
  const texts = cells.map((cell) =>
    cell instanceof Uint8Array ? Buffer.from(cell).toString('hex') : `${cell as string}`,
  );
  return texts.length === 1 ? texts[0] : JSON.stringify(texts);
}

/** Whether a number in this text is the same as a float. */
export function survivesFloat(text: string): boolean {
  if (text.length <= 15 && !/e/i.test(text)) return true;
  const digits = /[1-9](?:\d*[1-9])?/.exec(text.replace(/e.*|\./gi, ''))?.[0];
  if (!digits) return true;
  return (
    Number(text)
      .toExponential()
      .replace(/e.*|[-.]/g, '') === digits
  );
}

export const NUMBER = /^[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?$/i;

export const shown = (value: Value): string => JSON.stringify(String(value).slice(0, 40));

/** For `Field.fit`. */
export function misfit(reason: string): never {
  throw new Error(reason);
}

/** What is no text, number or bytes would be stored as some text for it. */
export function plainValue(value: unknown): Value {
  if (typeof value === 'string' || typeof value === 'bigint' || value === null || value instanceof Uint8Array)
    return value;
  if (typeof value === 'boolean') return Number(value);
  if (typeof value === 'number') return Number.isNaN(value) ? misfit('NaN is no number that it can store.') : value;
  return misfit('Give text, a number or bytes, or declare the column with a mode that takes this.');
}
