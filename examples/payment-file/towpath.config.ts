// npx towpath run payment-file file=examples/payment-file/payments.csv out=bank.csv --config examples/payment-file/towpath.config.ts
import { csvReader, csvWriter, customWriter, defineConfig, defineJob, type CsvRow } from 'towpath';
import { z } from 'zod';

const toPayment = (row: CsvRow) => ({ reference: row.string(1), iban: row.string(2), amount: row.decimal(3) });
const paymentsIn = (file: string) => csvReader(file, { types: { D: toPayment }, skipLines: 1, footer: 1 });

export const paymentFile = defineJob('payment-file', { params: z.object({ file: z.string(), out: z.string() }) })
  // Nothing is paid from a file that does not add up, so it is read twice.
  .step('add-up', (step) =>
    step
      .readFrom(({ params }) => paymentsIn(params.file))
      .writeTo(customWriter(() => {}))
      .totals({ amount: (payment) => payment.amount }),
  )
  .step('check', (step) =>
    step.execute(({ results }) => {
      const { itemsWritten, totals, trailer } = results['add-up'];
      const found = `T,${itemsWritten},${totals.amount}`;
      if (trailer[0] === found) return;
      throw new Error(`The file ends in ${trailer[0]}, but adds up to ${found}. Run a sound one with --from-start.`);
    }),
  )
  .step('pay', (step) =>
    step
      .readFrom(({ params }) => paymentsIn(params.file))
      .writeTo(({ params, results }) =>
        csvWriter(params.out, {
          header: false,
          title: results['add-up'].title,
          trailer: ({ rows, totals }) => [['TOTAL', rows, totals.amount]],
        }),
      )
      .totals({ amount: (payment) => payment.amount }),
  );

export default defineConfig({ jobs: [paymentFile] });
