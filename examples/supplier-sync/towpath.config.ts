// npx towpath run supplier-sync file=examples/supplier-sync/catalogue.csv --config examples/supplier-sync/towpath.config.ts
import { sql } from 'drizzle-orm';
import { boolean, numeric, pgTable, text } from 'drizzle-orm/pg-core';
import { csvReader, defineConfig, defineJob, tableWriter } from 'towpath';
import { z } from 'zod';

const articles = pgTable('articles', {
  sku: text('sku').primaryKey(),
  name: text('name').notNull(),
  price: numeric('price', { precision: 12, scale: 2 }).notNull(),
  listed: boolean('listed').notNull(),
});

// In an application, your own migrations would do this.
const createTable = sql`create table if not exists articles (
  sku text primary key, name text not null, price numeric(12, 2) not null check (price > 0), listed boolean not null)`;

export const supplierSync = defineJob('supplier-sync', { params: z.object({ file: z.string() }), repeatable: true })
  .step('create-table', (step) => step.execute(async ({ db }) => void (await db.execute(createTable))))
  .step('sync', (step) =>
    step
      .readFrom(({ params }) =>
        csvReader(params.file, {
          map: (row) => ({
            sku: row.string('Sku'),
            name: row.string('Name'),
            price: row.decimal('Price'),
            listed: true,
          }),
        }),
      )
      // Old orders still refer to an article that is no longer sold. A file that lacks over 30% was probably cut off.
      .writeTo(tableWriter(articles, { onConflict: 'update', missing: { set: { listed: false } }, maxShrink: 0.3 }))
      .skip({ max: 20 }),
  )
  .cron('0 2 * * *', { params: { file: 'catalogue.csv' } });

export default defineConfig({ jobs: [supplierSync] });
