import type { Tie } from './dialect.js';

/** One column of a foreign key. `id` is the same for all the columns of that key. */
type TiedColumn = Pick<Tie, 'from' | 'to'> & { id: string; column: string; referred: string };

/** Gathers columns, in their order, into their foreign keys. */
export function tiesFrom(columns: readonly TiedColumn[]): Tie[] {
  const ties = new Map<string, Tie>();
  for (const { id, from, to, column, referred } of columns) {
    const tie = ties.get(id) ?? { from, to, columns: [], referred: [] };
    tie.columns.push(column);
    tie.referred.push(referred);
    ties.set(id, tie);
  }
  return [...ties.values()];
}
