// The jobs of all three projects. It is JavaScript and strict TypeScript at once, and is copied in as either.
import { sql } from 'drizzle-orm';
import { integer, pgTable, text } from 'drizzle-orm/pg-core';
import { arrayReader, customWriter, defineJob, RecordError, tableReader, tableWriter } from 'towpath';
import { z } from 'zod';

const items = pgTable('items', { name: text().notNull(), qty: integer() });
const totals = pgTable('totals', { id: integer().primaryKey(), total: integer() });

export const load = defineJob('load', { params: z.object({ batch: z.number() }) })
  .step('prepare', (step) =>
    step.execute(({ db }) =>
      db.execute(sql`create table if not exists items (name text not null, qty integer); delete from items`),
    ),
  )
  .step('load', (step) =>
    step
      .readFrom(arrayReader(['{"name":"bolt","qyt":3}', 'bad']))
      .processWith((line) => {
        if (line === 'bad') throw new RecordError('It is bad.');
        return JSON.parse(line);
      })
      .writeTo(tableWriter(items))
      .skip({ max: 1 }),
  );

export const buggy = defineJob('buggy').step('total', (step) =>
  step.execute(function addUp() {
    return JSON.parse('null').total; // The bug
  }),
);

// Every query on this view costs the same, and is counted.
export const view = defineJob('view')
  .step('prepare', (step) =>
    step.execute(({ db }) =>
      db.execute(sql`
        create sequence queries;
        create view totals as select n as id, count(*)::integer as total from generate_series(1, 4000) n
          where (select nextval('queries') > 0 from pg_sleep(0.3)) group by n`),
    ),
  )
  .step('read', (step) => step.readFrom(tableReader(totals)).writeTo(customWriter(() => undefined)));

export const jobs = [load, buggy, view];
