import { sql } from 'drizzle-orm';
import { defineJob } from 'towpath';
import { z } from 'zod';

/** Stands in for the application that owns these tables. */
export const openBank = defineJob('open-bank', { params: z.object({ accounts: z.int().default(10_000) }) }).step(
  'fill',
  (step) =>
    step.execute(async ({ db, params }) => {
      await db.execute(sql`
        create table rates (id integer primary key, annual_percent numeric(7, 4) not null, days_in_year integer not null);
        create table accounts (
          id integer primary key, kind text not null, rate_id integer not null references rates,
          balance numeric(18, 2) not null, last_interest numeric(18, 2), accrued_on date, version integer not null
        );
        insert into rates values (0, 1.25, 365), (1, 3.875, 360), (2, 4.1, 365)`);
      await db.execute(sql`
        insert into accounts (id, kind, rate_id, balance, version)
        select id, case when id % 10 = 0 then 'loan' else 'cash' end, id % 3, 1000 + id * 37.13, 1
        from generate_series(1, ${params.accounts}::integer) id`);
    }),
);
