/** A column is settled by this many cells that have one reading only. */
export const SETTLING_VOTES = 20;

/**
 * Whether `votes` cells decide a column against `against` that say otherwise. The `open` cells, which have two
 * readings, will follow the decision, so one or two votes, which may be typos, carry only `reach` of them each.
 */
export function decides(votes: number, against: number, open: number, reach: number): boolean {
  return votes > 0 && votes >= 2 * against && (votes >= 3 || votes * reach >= open);
}
