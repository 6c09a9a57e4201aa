import { MARGIN } from './cost/points.js';
import type { Frame } from './frames.js';
import { extentOf, fits } from './rows.js';

export interface Candidate {
  frame: Frame;
  cost: number;
  /** It makes up or drops cells, and so is offered but never taken unasked. */
  needsConsent: boolean;
}

export interface Verdict<Reading> {
  best: Reading;
  /** One that gives other rows and is too close to call. */
  rival: Reading | undefined;
  /** Those that an option which settles the doubt must rule out. */
  near: Reading[];
}

/** Takes the cheapest reading. Of equals, the one that was proposed first. */
export function decide<Reading extends Candidate>(readings: readonly Reading[]): Verdict<Reading> {
  const ranked = readings.toSorted((a, b) => a.cost - b.cost);
  const best = ranked.find(({ needsConsent }) => !needsConsent)!;
  const within = (margin: number): Reading[] =>
    ranked.filter(({ cost, needsConsent }) => cost < best.cost + margin - (needsConsent ? MARGIN : 0));
  const rival = within(MARGIN).find((other) => other !== best && rowsOf(other.frame) !== rowsOf(best.frame));
  return { best, rival, near: within(2 * MARGIN) };
}

function rowsOf({ body, width }: Frame): string {
  return JSON.stringify(body.filter((row) => fits(row, width)).map(({ cells }) => cells.slice(0, extentOf(cells))));
}
