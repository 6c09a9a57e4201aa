// Small jobs of each kind, which between them open all that a worker can: files, connections, services and workflows.
import { sql } from 'drizzle-orm';
import { integer, pgTable } from 'drizzle-orm/pg-core';
import { csvReader, csvWriter, defineConfig, defineJob, tableReader, tableWriter } from 'towpath';

const numbers = pgTable('numbers', { n: integer().primaryKey() });
const reader = () => csvReader('numbers.csv', { map: (row) => ({ n: row.integer('n') }) });
const job = (name: string) => defineJob(name, { repeatable: true });
const select = (step) => step.execute(({ db }) => db.execute(sql`select 1`));

const load = job('load').step('load', (step) =>
  step
    .readFrom(reader)
    .writeTo(tableWriter(numbers, { onConflict: 'update' }))
    .skip({ max: 1 }),
);
const child = job('child').step('select', select);

export default defineConfig({
  services: () => ({ cache: Array.from({ length: 10_000 }, (_, n) => n) }),
  jobs: [
    load,
    child,
    job('export').step('export', (step) =>
      step.readFrom(tableReader(numbers)).writeTo(csvWriter('out.csv.gz')).parallel(1),
    ),
    job('fails').step('load', (step) => step.readFrom(reader).writeTo(csvWriter('never.csv'))),
    job('flow').split({ select, nested: (step) => step.runJob(child) }),
    job('tick').step('select', select).runEvery('10s'),
  ],
});
