// The benchmark's jobs, as a user would write them.
import { setTimeout as sleep } from 'node:timers/promises';
import { type Column, type SQL, sql } from 'drizzle-orm';
import {
  type AnyJob,
  arrayReader,
  csvReader,
  csvWriter,
  defineConfig,
  defineJob,
  type Reader,
  tableReader,
  tableWriter,
  type TableWriterOptions,
} from 'towpath';
import { formatOf, FORMATS } from './formats.js';
import { otherProducts } from './other-products.js';
import { categories, cells, customers, lines, orders, products, wide } from './tables.js';

const imported = (await otherProducts(process.env.DATABASE_URL)) ?? products;

const job = (name: string): ReturnType<typeof defineJob<undefined>> => defineJob(name, { repeatable: true });

const isAmong = (column: Column, values: string[]): SQL => sql`${column} = any(${sql.param([...new Set(values)])})`;

function importing(name: string, options: TableWriterOptions = {}, looksUp = false): AnyJob {
  return job(name).step('import', (step) => {
    const read = step.readFrom(({ params }) => formatOf(String(params.file)).reader(String(params.file)));
    const ready = !looksUp
      ? read.processWith((product) => ({ ...product, name: product.name.toUpperCase() }))
      : read.processBatchWith(async (batch, { db }) => {
          const codes = batch.map(({ category }) => category);
          const found = await db.select().from(categories).where(isAmong(categories.code, codes));
          const names = new Map(found.map(({ code, name }) => [code, name]));
          return batch.map((product) => ({
            ...product,
            name: product.name.toUpperCase(),
            category: names.get(product.category)!,
          }));
        });
    return ready.writeTo(tableWriter(imported, options)).skip({ max: 200_000 });
  });
}

function ordering(name: string, looksUp: boolean): AnyJob {
  return job(name).step('import', (step) => {
    const read = step
      .readFrom(({ params }) =>
        csvReader(String(params.file), {
          map: (row) => ({
            order: row.string('Order'),
            placed: row.day('Placed'),
            customer: row.string('Customer'),
            no: row.integer('Line'),
            sku: row.string('Sku'),
            qty: row.integer('Qty'),
            price: row.decimal('Price'),
          }),
        }),
      )
      .groupBy((line) => line.order);
    const ready = !looksUp
      ? read.processWith((group) => ({ group, customerId: Number(group[0].customer.slice(1)) }))
      : read.processBatchWith(async (groups, { db }) => {
          const codes = groups.map(([{ customer }]) => customer);
          const found = await db.select().from(customers).where(isAmong(customers.code, codes));
          const ids = new Map(found.map(({ code, id }) => [code, id]));
          return groups.map((group) => ({ group, customerId: ids.get(group[0].customer)! }));
        });
    return ready
      .writeTo(tableWriter(orders), ({ group: [{ order, placed }], customerId }) => ({ no: order, placed, customerId }))
      .writeTo(tableWriter(lines, { parent: lines.orderId }), ({ group }) => group);
  });
}

const numbered = ({ rows, first = 0 }: Record<string, unknown>): Reader<{ id: number; body: string }> =>
  arrayReader(Array.from({ length: Number(rows) }, (_, at) => ({ id: Number(first) + at, body: 'x' })));

function waiting(lanes: number): AnyJob {
  return job(`lanes-${lanes}`).step('call', (step) => {
    const built = step
      .readFrom(({ params }) => numbered(params))
      .processWith((item, { params }) => sleep(Number(params.wait ?? 10), item))
      .writeTo(tableWriter(cells))
      .chunkSize(100);
    return lanes > 1 ? built.parallel(lanes) : built;
  });
}

export default defineConfig({
  places: process.env.BENCH_S3_URL ? { [process.env.BENCH_S3_URL]: {} } : {},
  jobs: [
    importing('import'),
    importing('upsert', { onConflict: 'update' }),
    importing('replace', { replace: true }),
    importing('import-lookup', {}, true),
    ordering('orders', false),
    ordering('orders-lookup', true),
    job('export').step('export', (step) =>
      step.readFrom(tableReader(products)).writeTo(({ params }) => csvWriter(String(params.file))),
    ),
    job('convert').step('convert', (step) =>
      step
        .readFrom(({ params }) => FORMATS.csv!.reader(String(params.file)))
        .writeTo(({ params }) => formatOf(String(params.to)).writer(String(params.to))),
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
    waiting(32),
    job('small').step('load', (step) => step.readFrom(({ params }) => numbered(params)).writeTo(tableWriter(cells))),
  ],
});
