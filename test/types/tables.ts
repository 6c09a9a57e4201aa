// Checked by `npm run typecheck`, never run: each @ts-expect-error fails the check if its line compiles.
import { count, sql } from 'drizzle-orm';
import { integer, pgTable, pgView, serial, text } from 'drizzle-orm/pg-core';
import { arrayReader, customWriter, defineJob, queryReader, tableReader, tableWriter } from 'towpath';

const orders = pgTable('orders', { id: serial().primaryKey(), no: text().notNull() });
const lines = pgTable('lines', {
  orderId: integer('order_id')
    .notNull()
    .references(() => orders.id),
  sku: text().notNull(),
});
const reader = arrayReader([{ no: 'a', sku: 'b' }]);
const job = defineJob('job');

job.step('parent', (step) =>
  step
    .readFrom(reader)
    .writeTo(tableWriter(orders))
    .writeTo(tableWriter(lines, { parent: lines.orderId }), ({ sku }) => [{ sku }])
    .writeTo(tableWriter(lines, { parent: [lines.orderId] })),
);

// @ts-expect-error: without `parent`, a line needs its order
job.step('no parent', (step) => step.readFrom(reader).writeTo(tableWriter(lines), ({ sku }) => ({ sku })));

const child = tableWriter(lines, { parent: lines.orderId });
// @ts-expect-error: it still needs its other columns
job.step('no sku', (step) => step.readFrom(reader).writeTo(child, () => ({})));

tableWriter(orders, { onConflict: 'update', missing: { set: { no: sql`''` } } });
// @ts-expect-error: no such column
tableWriter(orders, { onConflict: 'update', missing: { set: { active: false } } });

const counted = queryReader((db) => db.select({ sku: lines.sku, sold: count() }).from(lines).groupBy(lines.sku), {
  key: 'sku',
});
job.step('query', (step) =>
  step.readFrom(counted).writeTo(customWriter((rows) => rows.map(({ sku, sold }) => sku.padEnd(sold)))),
);
// @ts-expect-error: it has no such column
job.step('no column', (step) => step.readFrom(counted).writeTo(tableWriter(orders)));
// @ts-expect-error: the key is no column of the result
queryReader((db) => db.select({ sku: lines.sku }).from(lines), { key: ['id'] });

job.step('sql', (step) =>
  step.readFrom(queryReader<{ no: string }>(sql`select no from orders`, { key: 'no' })).writeTo(tableWriter(orders)),
);

const view = pgView('numbers', { no: text().notNull() }).existing();
job.step('view', (step) => step.readFrom(tableReader(view, { key: view.no })).writeTo(tableWriter(orders)));
// @ts-expect-error: a view needs its key
tableReader(view);
