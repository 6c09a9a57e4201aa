// Checked by `npm run typecheck`, never run: each @ts-expect-error fails the check if its line compiles.
import { integer, pgTable, text } from 'drizzle-orm/pg-core';
import { arrayReader, csvReader, csvWriter, customWriter, defineJob, RecordError, tableWriter } from 'towpath';

const orders = pgTable('orders', { no: integer('no').primaryKey(), state: text('state', { enum: ['new', 'paid'] }) });
const lines = pgTable('lines', { no: integer('no').notNull(), amount: text('amount').notNull() });
const reader = arrayReader([{ no: 1, amount: '1.50' }]);
const job = defineJob('job');

job
  .step('load', (step) =>
    step
      .readFrom(reader)
      .groupBy((line) => line.no)
      .processBatchWith((groups) =>
        Promise.resolve(
          groups.map((all) => (all[0].no < 0 ? new RecordError('No') : all[0].no ? { no: all[0].no, all } : null)),
        ),
      )
      .writeTo(tableWriter(orders), ({ no }) => ({ no, state: 'new' }))
      .writeTo(tableWriter(lines), ({ all }) => all)
      .writeTo(csvWriter('large.csv'), ({ no }) => (no > 9 ? { no } : null))
      .writeTo(customWriter((items) => items.map(({ all }) => all.length)))
      .skip({ max: 1 })
      .totals({ amount: ({ all }) => all[0].amount }),
  )
  .step('use', (step) => step.execute(({ results }) => results.load.totals.amount.padStart(results.load.itemsRead)))
  // @ts-expect-error: no such total
  .step('misuse', (step) => step.execute(({ results }) => void results.load.totals.other));

// @ts-expect-error: a line needs its amount
job.step('wrong pick', (step) => step.readFrom(reader).writeTo(tableWriter(lines), ({ no }) => ({ no })));

// @ts-expect-error: nothing is returned
job.step('no pick', (step) => step.readFrom(reader).writeTo(tableWriter(lines), () => undefined));

const byNumber = ({ no }: { no: number }): number => no;

// @ts-expect-error: a group is no row
job.step('group', (step) => step.readFrom(reader).groupBy(byNumber).writeTo(tableWriter(lines)));

const mixed = csvReader('bank.csv', {
  types: { H: () => null, D: (row) => ({ no: row.integer(1), amount: row.decimal(2) }) },
});
job.step('types', (step) => step.readFrom(mixed).writeTo(tableWriter(lines), (line) => line));

// @ts-expect-error: a header is no row
job.step('every type', (step) => step.readFrom(mixed).writeTo(tableWriter(lines)));
