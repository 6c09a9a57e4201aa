import { ConfigurationError, DataSourceError } from '../errors.js';
import { forwarding } from '../forwarding.js';
import type { WriteContext, Writer, WriteSession } from '../writer.js';
import { type Decimal, decimalText, plus, toDecimal, ZERO } from './decimal.js';

export type Totals = Readonly<Record<string, (item: unknown) => unknown>>;

/** Adds up what the functions give for the items that `writer` takes. */
export function totalling(writer: Writer<unknown>, totals: Totals): Writer<unknown> {
  return {
    ...writer,
    async open(context) {
      const sums = Object.keys(totals).map((name) => committed(name, context));
      return totallingSession(await writer.open(context), Object.entries(totals), sums, context);
    },
  };
}

function committed(name: string, { summary, step }: WriteContext): Decimal {
  if (!summary) return ZERO;
  if (summary.totals && Object.hasOwn(summary.totals, name)) return toDecimal(summary.totals[name], name);
  throw new DataSourceError(
    `Step "${step.step}" was begun without the total "${name}", which would miss the records written so far. ` +
      'Take it out and run again to resume, or pass --from-start.',
  );
}

function amountOf(name: string, value: unknown): Decimal {
  if (value === null) return ZERO;
  if (value !== undefined && !(value instanceof Promise)) return toDecimal(value, name);
  throw new ConfigurationError(
    `The function of the total "${name}" returned ${value ? 'a promise' : 'undefined'}. Return the amount, or null for none.`,
  );
}

function totallingSession(
  session: WriteSession<unknown>,
  totals: [name: string, amount: Totals[string]][],
  sums: Decimal[],
  context: WriteContext,
): WriteSession<unknown> {
  /** The chunk's amounts, a row for each ordinal. Until its end, any record may yet be left out. */
  let ordinals: number[] = [];
  let amounts: Decimal[] = [];
  return {
    ...forwarding(session),
    async write(items, given) {
      let from = 0;
      for (let at = 0; at < items.length; at++) {
        try {
          for (const [name, amount] of totals) amounts.push(amountOf(name, amount(items[at])));
          ordinals.push(given[at]!);
        } catch (error) {
          amounts.length = ordinals.length * totals.length;
          if (!context.isBadRecord(error)) throw error;
          // Refusals go in order, and the writer may yet refuse an earlier record.
          if (at > from) await session.write(items.slice(from, at), given.slice(from, at));
          await session.flush();
          context.refuse(given[at]!, error);
          from = at + 1;
        }
      }
      if (from < items.length) await session.write(items.slice(from), given.slice(from));
    },
    summary() {
      for (const [row, ordinal] of ordinals.entries()) {
        if (context.isLeftOut(ordinal)) continue;
        for (let at = 0; at < sums.length; at++) sums[at] = plus(sums[at]!, amounts[row * sums.length + at]!);
      }
      [ordinals, amounts] = [[], []];
      const texts = totals.map(([name], at): [string, string] => [name, decimalText(sums[at]!)]);
      return { ...session.summary?.(), totals: Object.fromEntries(texts) };
    },
  };
}
