import { Decimal } from 'decimal.js';
import { and, eq, inArray, isNull, lt, or } from 'drizzle-orm';
import { ConcurrencyConflictError, defineJob, tableReader, tableUpdater } from 'towpath';
import { z } from 'zod';
import * as schema from './schema.js';

const { accounts } = schema;
const Money = Decimal.clone({ precision: 40, rounding: Decimal.ROUND_HALF_EVEN });

// The date identifies the run: a day that has completed is refused, and one that failed is resumed.
export const accrueInterest = defineJob('accrue-interest', { params: z.object({ date: z.iso.date() }), schema }).step(
  'accrue',
  (step) =>
    step
      .readFrom(({ db, params }) =>
        tableReader(accounts, {
          where: and(eq(accounts.kind, 'cash'), or(isNull(accounts.accruedOn), lt(accounts.accruedOn, params.date))),
          load: (ids) =>
            db.query.accounts.findMany({
              where: inArray(accounts.id, ids),
              // Drizzle sends a relation as JSON, where a numeric would become a float: ask for it as text.
              with: {
                rate: {
                  columns: { daysInYear: true },
                  extras: (rate, { sql }) => ({ percent: sql<string>`${rate.annualPercent}::text`.as('percent') }),
                },
              },
            }),
        }),
      )
      .processWith(({ id, version, balance, rate }, { params }) => {
        const interest = new Money(balance)
          .times(rate.percent)
          .div(100 * rate.daysInYear)
          .toFixed(2);
        const newBalance = new Money(balance).plus(interest).toFixed(2);
        return { id, version, balance: newBalance, lastInterest: interest, accruedOn: params.date };
      })
      .writeTo(tableUpdater(accounts, { version: accounts.version }))
      .retry({ on: [ConcurrencyConflictError], maxAttempts: 3 })
      .chunkSize(100)
      .parallel(4),
);
