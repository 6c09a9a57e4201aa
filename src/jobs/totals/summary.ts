import type { Summary } from '../result.js';
import { decimalText, plus, toDecimal } from './decimal.js';

/** The summary of a step, from those of its partitions in their order. */
export function sumSummaries(parts: readonly (Summary | undefined)[]): Summary {
  const sum: Summary = {};
  for (const { totals, destinations, title, trailer } of parts.map((part) => part ?? {})) {
    if (totals) {
      const before = new Map(Object.entries(sum.totals ?? {}));
      const added = (name: string, text: string): string =>
        decimalText(plus(toDecimal(before.get(name) ?? 0, name), toDecimal(text, name)));
      sum.totals = Object.fromEntries(Object.entries(totals).map(([name, text]) => [name, added(name, text)]));
    }
    if (destinations)
      sum.destinations = destinations.map(({ name, rows }, at) => ({
        name,
        rows: rows + (sum.destinations?.[at]?.rows ?? 0),
      }));
    if (title?.length) sum.title = [...(sum.title ?? []), ...title];
    if (trailer?.length) sum.trailer = [...(sum.trailer ?? []), ...trailer];
  }
  return sum;
}
