import { integer, pgTable } from 'drizzle-orm/pg-core';
import { csvReader, defineConfig, defineJob, tableWriter } from 'towpath';

const { INBOX_JOB, INBOX } = process.env;
const numbers = pgTable('numbers', { n: integer() });

const load = defineJob(INBOX_JOB)
  .step('load', (step) =>
    step
      .readFrom(({ params }) => csvReader(params.file, { map: (row) => ({ n: row.integer('n') }) }))
      .writeTo(tableWriter(numbers))
      .chunkSize(10),
  )
  .onFile(`${INBOX}/*.csv`, { every: '1s', settle: '200ms', done: `${INBOX}/done` });

export default defineConfig({ jobs: [load] });
