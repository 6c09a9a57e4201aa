// What rejects have in common: their message without its place and its values.
import { capped } from './failure.js';
import type { Reject } from './listeners.js';

/** Stored with a chunk: its rejects of one reason, and the ordinals of the first and the last. */
export type ChunkReason = { text: string; column?: string | undefined; count: number; first: number; last: number };

const MAX_REASONS = 20;
const MAX_LENGTH = 200;
const OTHERS = 'Other reasons';
const PLACE = /^(?:, cell \w+| and the \d+ after it in its group)?(?:, column (?:"(.*?)"|(at index \d+)))?: /s;
/** Quoted text that is no name from the schema, what Postgres shows of a row, and any word that may be a value. */
const VALUE =
  /(\b(?:column|constraint|relation|table|field|type|key|index) (?:"[^"]*"|'[^']*'|`[^`]*`))|"(?:[^"\\]|\\.)*"|(?<!\w)'[^']*'|(?<==|contains )\(.*\)|[\p{L}\d](?:[\p{L}\d@_.:/+-]*[\p{L}\d])?/gsu;

/** The message apart from its place. */
export function problemOf({ position, error: { message } }: Pick<Reject, 'position' | 'error'>): {
  problem: string;
  column: string | undefined;
} {
  const place = message.startsWith(position) ? PLACE.exec(message.slice(position.length)) : null;
  return {
    problem: place ? message.slice(position.length + place[0].length) : message,
    column: place?.[1] ?? place?.[2],
  };
}

export function reasonOf(reject: Pick<Reject, 'position' | 'error' | 'record'>): Pick<ChunkReason, 'text' | 'column'> {
  const { problem, column } = problemOf(reject);
  if (problem.startsWith('rejected with its group')) return { text: 'Rejected with its group' };
  const text = capped(problem.split('\n', 1)[0]!, 2 * MAX_LENGTH).replace(
    VALUE,
    (found, name: string | undefined, at: number) => {
      if (name !== undefined || /^[a-z]+$/.test(found)) return found;
      return /^["'(]|\d/.test(found) || (at > 0 && found.length > 1 && reject.record.includes(found)) ? '…' : found;
    },
  );
  return { text: capped(text, MAX_LENGTH), column };
}

/** Groups a chunk's rejects, which are in order. `places` has the group of each. */
export function groupByReason(rejects: readonly (Reject & { ordinal: number })[]): {
  reasons: ChunkReason[];
  places: number[];
} {
  const reasons: ChunkReason[] = [];
  const places = rejects.map((reject) => {
    const own = reasonOf(reject);
    let place = reasons.findIndex(({ text, column }) => text === own.text && column === own.column);
    if (place < 0) place = Math.min(reasons.length, MAX_REASONS);
    const group = (reasons[place] ??= {
      ...(place < MAX_REASONS ? own : { text: OTHERS }),
      count: 0,
      first: reject.ordinal,
      last: 0,
    });
    group.count++;
    group.last = reject.ordinal;
    return place;
  });
  return { reasons, places };
}
