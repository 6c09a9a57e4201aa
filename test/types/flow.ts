// Checked by `npm run typecheck`, never run: each @ts-expect-error fails the check if its line compiles.
import { integer, pgTable, text } from 'drizzle-orm/pg-core';
import { arrayReader, createClient, customReader, customWriter, defineJob, tableWriter } from 'towpath';
import { z } from 'zod';

const people = pgTable('people', { id: integer('id').primaryKey(), name: text('name').notNull() });
const job = defineJob('job', { params: z.object({ file: z.string() }), schema: { people } });
const numbers = arrayReader([1, 2]);

job.step('items flow from reader to processor to writer', (step) =>
  step
    .readFrom(numbers)
    .processWith((id) => (id > 1 ? id : null))
    .processWith((id, { params }) => Promise.resolve({ id, name: params.file }))
    .writeTo(tableWriter(people)),
);

job.step('custom ones are typed by their place', (step) =>
  step
    .readFrom(
      customReader(function* (cursor: number | undefined, { params }) {
        yield [params.file, (cursor ?? 0) + 1];
      }),
    )
    .writeTo(customWriter((names, { params }) => names.map((name) => name.startsWith(params.file)))),
);

job
  .step('count', (step) => step.execute(async ({ db }) => (await db.query.people.findMany())[0]?.name))
  .step('use', (step) => step.execute(({ results }) => results.count?.toUpperCase()))
  // @ts-expect-error: no such step
  .step('misuse', (step) => step.execute(({ results }) => void results.later));

// @ts-expect-error: no writer
job.step('unfinished', (step) => step.readFrom(numbers));

// @ts-expect-error: numbers are not people
job.step('mismatch', (step) => step.readFrom(numbers).writeTo(tableWriter(people)));

// @ts-expect-error: no such parameter
job.step('parameter', (step) => step.execute(({ params }) => void params.fiel));

// @ts-expect-error: no such parameter
defineJob('job', { params: z.object({ file: z.string() }), nonIdentifying: ['fiel'] });

const client = createClient();
await client.run(job, { file: 'a' });
await client.run(defineJob('plain'));
// @ts-expect-error: the parameters are missing
await client.run(job);
// @ts-expect-error: not a string
await client.run(job, { file: 1 });
