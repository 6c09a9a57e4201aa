import { closest } from 'fastest-levenshtein';

/** A sentence that points from a mistyped name to the nearest valid one, with a leading space; empty if none is valid. */
export function didYouMean(name: string, valid: readonly string[]): string {
  if (valid.length === 0) return '';
  const lowered = valid.map((candidate) => candidate.toLowerCase());
  return ` Did you mean ${JSON.stringify(valid[lowered.indexOf(closest(name.toLowerCase(), lowered))])}?`;
}
