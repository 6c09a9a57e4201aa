import { sumOf } from '../../tables/clauses.js';
import type { Field } from './relation.js';

const MAX_PAGE_BYTES = 2 ** 20;
/** A page has at most a thousand rows. */
const SMALL_ROW = 1024;
/** Postgres knows the size of these without fetching the value. */
const MEASURED = ['text', 'character varying', 'bpchar', 'bytea'];

function canBeLarge({ type, variableLength }: Field): boolean {
  return variableLength && !['numeric', 'inet', 'cidr'].includes(type);
}

function sizeOf({ type, qualified }: Field): string {
  return `coalesce(octet_length(${qualified}${MEASURED.includes(type) ? '' : '::text'}), 0)`;
}

const totalSize = (fields: readonly Field[]): string => sumOf(fields.map(sizeOf));

export function isCheapToMeasure(fields: readonly Field[]): boolean {
  return fields.filter(canBeLarge).every(({ type }) => MEASURED.includes(type));
}

/**
 * Selects `columns` and then whether the row is small. Large values are withheld, so a page with any other row is of
 * no use. This costs Postgres half as much as `selectWithinBytes`.
 */
export function selectIfSmall(fields: readonly Field[], columns: readonly string[], rest: string): string {
  const large = fields.filter(canBeLarge);
  const sizes = new Map(large.map((field) => [field.qualified, sizeOf(field)]));
  const guarded = columns.map((column) => {
    return sizes.has(column) ? `case when ${sizes.get(column)} <= ${SMALL_ROW} then ${column} end` : column;
  });
  return `select ${guarded.join()}, ${totalSize(large)} <= ${SMALL_ROW} ${rest}`;
}

/** Selects `columns`, up to the row with which the page passes a megabyte. */
export function selectWithinBytes(fields: readonly Field[], columns: readonly string[], rest: string): string {
  const names = columns.map((_, at) => `c${at}`).join();
  return `select ${names} from (
    select *, sum(size) over (rows unbounded preceding) - size as before
    from (select ${columns.join()}, ${totalSize(fields.filter(canBeLarge))} ${rest}) page (${names}, size)
  ) sized where before < ${MAX_PAGE_BYTES}`;
}
