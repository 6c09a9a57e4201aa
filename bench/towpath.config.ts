// The benchmark's jobs, as a user would write them.
import { setTimeout as sleep } from 'node:timers/promises';
import {
  type AnyJob,
  arrayReader,
  csvReader,
  csvWriter,
  defineConfig,
  defineJob,
  tableReader,
  tableWriter,
} from 'towpath';
import { cells, products, wide } from './tables.js';

const job = (name: string): ReturnType<typeof defineJob<undefined>> => defineJob(name, { repeatable: true });

function importing(name: string, onConflict?: 'update'): AnyJob {
  return job(name).step('import', (step) =>
    step
      .readFrom(({ params }) =>
        csvReader(String(params.file), {
          map: (row) => ({
            sku: row.string('Sku'),
            name: row.string('Name'),
            category: row.string('Category'),
            price: row.decimal('Price'),
            stock: row.integer('Stock'),
            updated: row.day('Updated'),
          }),
        }),
      )
      .processWith((product) => ({ ...product, name: product.name.toUpperCase() }))
      .writeTo(tableWriter(products, { onConflict }))
      .skip({ max: 100_000 }),
  );
}

const numbered = (count: unknown): ReturnType<typeof arrayReader<{ id: number; body: string }>> =>
  arrayReader(Array.from({ length: Number(count) }, (_, id) => ({ id, body: 'x' })));

function waiting(lanes: number): AnyJob {
  return job(`lanes-${lanes}`).step('call', (step) => {
    const built = step
      .readFrom(({ params }) => numbered(params.rows))
      .processWith((item) => sleep(10, item))
      .writeTo(tableWriter(cells))
      .chunkSize(100);
    return lanes > 1 ? built.parallel(lanes) : built;
  });
}

export default defineConfig({
  jobs: [
    importing('import'),
    importing('upsert', 'update'),
    job('export').step('export', (step) =>
      step.readFrom(tableReader(products)).writeTo(({ params }) => csvWriter(String(params.file))),
    ),
    job('wide').step('import', (step) =>
      step.readFrom(({ params }) => csvReader(String(params.file))).writeTo(tableWriter(wide)),
    ),
    job('cells').step('import', (step) =>
      step
        .readFrom(({ params }) =>
          csvReader(String(params.file), { map: (row) => ({ id: row.integer('id'), body: row.string('body') }) }),
        )
        .writeTo(tableWriter(cells)),
    ),
    waiting(1),
    waiting(4),
  ],
});
