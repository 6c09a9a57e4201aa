import { type Column, is, SQL, StringChunk } from 'drizzle-orm';
import type { Relation, Sort } from './contract.js';
import { fieldOf } from './relation.js';

/** Unwraps `asc(column)` and `desc(column)`. Other SQL comes back as it is, and is no column of the table. */
export function parseSort(term: Column | SQL): { column: Column; descending: boolean } {
  const chunks = is(term, SQL) ? term.queryChunks : [];
  const [before, , after] = chunks.map((chunk) => (is(chunk, StringChunk) ? chunk.value.join('').trim() : undefined));
  const wrapped = chunks.length === 3 && before === '' && (after === 'asc' || after === 'desc');
  return { column: (wrapped ? chunks[1] : term) as Column, descending: after === 'desc' };
}

/** The user's order, made total by the primary key. The key follows the last direction, so one index can serve both. */
export function totalOrder(relation: Relation, terms: readonly ReturnType<typeof parseSort>[]): Sort[] {
  const given = terms.map(({ column, descending }) => ({ field: fieldOf(relation, column), descending }));
  const all = [...given, ...relation.key.map((field) => ({ field, descending: given.at(-1)?.descending ?? false }))];
  return all.filter(({ field }, at) => all.findIndex((sort) => sort.field === field) === at);
}
