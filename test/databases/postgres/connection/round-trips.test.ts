// A chunk ends, and the next begins, in one round trip, but only on a connection that nobody else can be given.
import { sql } from 'drizzle-orm';
import pg from 'pg';
import { describe, expect, test } from 'vitest';
import { until } from '../../../support/engine.js';
import { needs } from '../../../support/optional.js';
import { PGBOUNCER } from '../../../support/pgbouncer.js';
import { openSite } from '../../../support/site.js';
import { COMMIT } from '../../../support/tcp-proxy.js';
import { copying, createLoad, expectWhole, MOMENTS } from './loads.js';

const plain = ({ table }) => ({ steps: [copying(table, () => {})] });

/** Runs a load, and counts the requests that prepare a statement under a name, or commit and then begin. */
async function watch(site, shape, config = {}) {
  const seen = { named: 0, chained: 0 };
  site.proxy.onRequest = (bytes) => {
    const text = bytes.toString('latin1');
    if (/P\0\0[^]{2}towpath_\w+\0/.test(text)) seen.named++;
    if (text.split(COMMIT)[1]?.includes('begin ')) seen.chained++;
  };
  const engine = await site.startEngine({ sliceDuration: '1m', ...config });
  const load = await createLoad(site, shape);
  await expectWhole(load, await engine.run(load.job));
  return seen;
}

test.concurrent('each of six chunks begins the next as it commits', async (context) => {
  const { named, chained } = await watch(await openSite(context, { proxy: true }), plain);
  expect(named).toBeGreaterThan(0);
  expect(chained).toBe(6);
});

test.concurrent('no transaction is open while a listener hears of a chunk', async (context) => {
  const site = await openSite(context, { proxy: true });
  const { chained } = await watch(site, (given) => ({ ...plain(given), afterChunk() {} }));
  expect(chained).toBe(0);
});

test.concurrent(
  "nothing is prepared on a user's pool, and its connection is given back after each chunk",
  async (context) => {
    const pools: pg.Pool[] = [];
    // Registered before the site's own, so that it runs after the worker has stopped.
    context.onTestFinished(() => pools[0]?.end());
    const site = await openSite(context, { proxy: true });
    pools.push(new pg.Pool({ connectionString: site.url }).on('error', () => {}));
    expect(await watch(site, plain, { database: pools[0] })).toEqual({ named: 0, chained: 0 });
  },
);

describe.concurrent('behind PgBouncer', needs(PGBOUNCER), () => {
  test('nothing is prepared, and each transaction ends by itself', async (context) => {
    const site = await openSite(context, { proxy: true, pgbouncer: {} });
    expect(await watch(site, plain)).toEqual({ named: 0, chained: 0 });
  });
});

test.concurrent('a job goes on although a processor drops all prepared statements in every chunk', async (context) => {
  const drop = (n, { db }) => n % 100 === 50 && db.execute(sql`deallocate all`);
  await watch(await openSite(context, { proxy: true }), ({ table }) => ({ steps: [copying(table, drop)] }));
});

test.concurrent(
  'a COMMIT that is sent with the checkpoint is held back if the step has a new owner',
  async (context) => {
    const site = await openSite(context, { proxy: true });
    let answers = '';
    site.proxy.onAnswer = (bytes) => (answers += bytes.toString('latin1'));
    const engine = await site.startEngine();
    const load = await createLoad(site, MOMENTS['in a chunk']);
    const handle = await engine.start(load.job);
    await load.reached;
    await site.query('update towpath.checkpoints set claim = claim + 1');
    load.open();
    await until(() => answers.includes('towpath has handed this step to another worker'));
    await expectWhole(load, await handle.result());
  },
);
