import { sql } from 'drizzle-orm';
import { csvReader, defineConfig, defineJob, tableWriter } from 'towpath';
import { z } from 'zod';
import { products } from './schema.js';

// Repeatable, because the supplier sends a new file under the same name.
export const productImport = defineJob('product-import', { params: z.object({ file: z.string() }), repeatable: true })
  // In an application, your own migrations would do this.
  .step('create-table', (step) =>
    step.execute(async ({ db }) => {
      await db.execute(sql`
        create table if not exists products (
          name text primary key, category text not null, price numeric(12, 2) not null
        )`);
    }),
  )
  .step('import', (step) =>
    step
      .readFrom(({ params }) =>
        csvReader(params.file, {
          map: (row) => ({ name: row.string('Name'), category: row.string('Category'), price: row.decimal('Price') }),
        }),
      )
      .processWith((product) => ({ ...product, name: product.name.toUpperCase() }))
      .writeTo(tableWriter(products, { onConflict: 'update' }))
      .skip({ max: 5 })
      .chunkSize(100),
  )
  .step('notify', (step) =>
    step.execute(async ({ db, log }) => log.info(`Import complete: ${await db.$count(products)} products are listed`)),
  );

export default defineConfig({ jobs: [productImport] });
