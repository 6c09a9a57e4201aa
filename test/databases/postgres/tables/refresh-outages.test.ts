import { sql } from 'drizzle-orm';
import { integer, pgTable } from 'drizzle-orm/pg-core';
import { describe, expect, test } from 'vitest';
import { defineJob, queryReader, tableWriter } from '../../../../src/index.js';
import { range, unique } from '../../../support/engine.js';
import { needs } from '../../../support/optional.js';
import { PGBOUNCER } from '../../../support/pgbouncer.js';
import { openSite } from '../../../support/site.js';
import { gate } from '../connection/loads.js';

describe('behind PgBouncer', needs(PGBOUNCER), () => {
  test('a query refreshes two tables, though Postgres crashes midway', async (context) => {
    const site = await openSite(context, { cluster: true, pgbouncer: {} });
    const [swapped, pruned] = ['swapped', 'pruned'].map((name) => pgTable(name, { n: integer().primaryKey() }));
    for (const name of ['swapped', 'pruned'])
      await site.query(`create table ${name} (n int primary key); insert into ${name} values (0), (1), (2)`);
    const numbers = async (name) => (await site.query(`select n from ${name} order by n`)).map(({ n }) => n);
    const { pass, reached, open } = gate();
    context.onTestFinished(open);
    const job = defineJob(unique('refresh')).step('load', (step) =>
      step
        .readFrom(queryReader(sql`select generate_series(1, 50) as n`, { key: 'n' }))
        .processWith(async (row) => (row.n === 25 && (await pass()), row))
        .writeTo(tableWriter(swapped, { replace: true }))
        .writeTo(tableWriter(pruned, { onConflict: 'update', missing: 'delete' }))
        .chunkSize(10),
    );
    const handle = await (await site.startEngine()).start(job);
    await reached;
    await site.cluster.primary.crash();
    await site.cluster.startPrimary();
    expect([await numbers('swapped'), await numbers('pruned')]).toEqual([range(3, 0), range(21, 0)]);
    open();
    expect((await handle.result()).steps[0]).toMatchObject({ success: true, itemsWritten: 50 });
    expect([await numbers('swapped'), await numbers('pruned')]).toEqual([range(50), range(50)]);
  });
});
