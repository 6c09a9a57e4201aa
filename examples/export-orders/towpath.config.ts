// npx towpath run export-orders since=2026-01-15 file=orders.csv --config examples/export-orders/towpath.config.ts
import { gte, sql } from 'drizzle-orm';
import { integer, numeric, pgTable, text, timestamp } from 'drizzle-orm/pg-core';
import { csvWriter, defineConfig, defineJob, tableReader } from 'towpath';
import { z } from 'zod';

const orders = pgTable('orders', {
  id: integer('id').primaryKey(),
  status: text('status').notNull(),
  total: numeric('total', { precision: 12, scale: 2 }).notNull(),
  placedAt: timestamp('placed_at', { withTimezone: true }).notNull(),
});

const params = z.object({ since: z.date(), file: z.string() });

export const exportOrders = defineJob('export-orders', { params, repeatable: true })
  // Stands in for the shop that owns this table.
  .step('sample-orders', (step) =>
    step.execute(async ({ db }) => {
      await db.execute(sql`
        create table if not exists orders (
          id integer primary key, status text not null, total numeric(12, 2) not null, placed_at timestamptz not null
        );
        insert into orders
        select id, case when id % 20 = 0 then 'cancelled' else 'paid' end, id * 1.07, timestamptz '2026-01-01 00:00Z' + id * interval '1 hour'
        from generate_series(1, 1000) id on conflict do nothing`);
    }),
  )
  .step('export', (step) =>
    step
      .readFrom(({ params }) => tableReader(orders, { where: gte(orders.placedAt, params.since) }))
      .processWith(({ id, status, total, placedAt }) =>
        status === 'cancelled' ? null : { Order: id, Placed: placedAt, Total: total },
      )
      .writeTo(({ params }) => csvWriter(params.file, { bom: true })),
  );

export default defineConfig({ jobs: [exportOrders] });
