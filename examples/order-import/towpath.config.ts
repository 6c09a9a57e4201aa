// npx towpath run order-import file=examples/order-import/orders.csv large=large.csv --config examples/order-import/towpath.config.ts
import { csvReader, csvWriter, defineConfig, defineJob, tableWriter } from 'towpath';
import { z } from 'zod';
import { createTables, lines, orders } from './schema.js';

export const orderImport = defineJob('order-import', { params: z.object({ file: z.string(), large: z.string() }) })
  .step('create-tables', (step) => step.execute(async ({ db }) => void (await db.execute(createTables))))
  .step('load', (step) =>
    step
      .readFrom(({ params }) =>
        csvReader(params.file, {
          map: (row) => ({
            no: row.string('Order'),
            customer: row.string('Customer'),
            sku: row.string('Sku'),
            qty: row.integer('Qty'),
          }),
        }),
      )
      .groupBy((line) => line.no)
      // An order reaches all three destinations, or none: one bad line rejects it whole.
      .writeTo(tableWriter(orders), ([{ no, customer }]) => ({ no, customer }))
      .writeTo(tableWriter(lines, { parent: lines.orderId }), (order) => order.map(({ sku, qty }) => ({ sku, qty })))
      .writeTo(
        ({ params }) => csvWriter(params.large),
        (order) => order.filter(({ qty }) => qty >= 100),
      )
      .skip({ max: 10 }),
  );

export default defineConfig({ jobs: [orderImport] });
