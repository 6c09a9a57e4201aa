import { lineRange } from './message-phrases.js';

const MAX_RANGES = 20;

/** Stored in cursors: lines that hold no record. Only the first ranges are kept, since there may be millions. */
export type Passed = { count: number; last: number; ranges: [number, number][] };

export function nonePassed(): Passed {
  return { count: 0, last: 0, ranges: [] };
}

export function addPassed(passed: Passed, line: number): void {
  const range = passed.ranges.at(-1);
  if (range?.[1] === line - 1) range[1] = line;
  else if (passed.ranges.length < MAX_RANGES) passed.ranges.push([line, line]);
  passed.count++;
  passed.last = line;
}

/** `line 4, lines 7-9 and 12 more`. */
export function describePassed({ count, ranges }: Passed): string {
  const more = ranges.reduce((left, [first, last]) => left - (last - first + 1), count);
  return ranges.map(([first, last]) => lineRange(first, last)).join(', ') + (more > 0 ? ` and ${more} more` : '');
}
