// PgBouncer reports each of its troubles as 08P01, which from Postgres itself would mean a malformed message.
import { describe, test } from 'vitest';
import { range, until } from '../../../support/engine.js';
import { needs } from '../../../support/optional.js';
import { PGBOUNCER } from '../../../support/pgbouncer.js';
import { connectTo } from '../../../support/query.js';
import { rideOut } from './ride-out.js';
import { openSite } from '../../../support/site.js';

describe.concurrent('behind PgBouncer, jobs wait', needs(PGBOUNCER), () => {
  test('while Postgres is down', async (context) => {
    const site = await openSite(context, { cluster: true, pgbouncer: {} });
    await rideOut(context, site, {
      // Those who ask before PgBouncer has noticed are kept waiting, by default for two minutes.
      begin: () => site.pgbouncer.command('set query_wait_timeout = 3').then(() => site.cluster.primary.crash()),
      end: () => site.cluster.startPrimary(),
    });
  });

  test('while PgBouncer is dead', async (context) => {
    const site = await openSite(context, { pgbouncer: {} });
    await rideOut(context, site, { begin: () => site.pgbouncer.kill(), end: () => site.pgbouncer.start() });
  });

  test('while it is at max_client_conn', async (context) => {
    const site = await openSite(context, { pgbouncer: {} });
    await rideOut(context, site, {
      begin: () => site.pgbouncer.command('set max_client_conn = 0', `kill ${site.name}`, `resume ${site.name}`),
      end: () => site.pgbouncer.command('set max_client_conn = 200'),
    });
  });

  test('while others hold all its connections for longer than query_wait_timeout', async (context) => {
    const size = 8;
    const site = await openSite(context, { pgbouncer: { default_pool_size: size } });
    const others = await Promise.all(range(size).map(() => connectTo(site.url)));
    await rideOut(context, site, {
      async begin() {
        await site.pgbouncer.command(`reconnect ${site.name}`);
        await site.endSessions();
        for (const other of others) await other.query('begin');
        await site.pgbouncer.command('set query_wait_timeout = 1');
      },
      async end() {
        await site.pgbouncer.command('set query_wait_timeout = 120');
        await Promise.all(others.map((other) => other.end()));
      },
    });
  });

  test('while it is paused for so long that it looks like a silent network', async (context) => {
    const site = await openSite(context, { pgbouncer: {} });
    const show = async (what) =>
      (await site.pgbouncer.command(`show ${what}`)).find(({ database }) => database === site.name);
    let paused;
    await rideOut(context, site, {
      async begin() {
        // It answers once the open transactions have ended.
        paused = site.pgbouncer.command(`pause ${site.name}`);
        await until(async () => Number((await show('databases')).paused));
      },
      isFelt: async () => Number((await show('pools')).maxwait) >= 10,
      end: () => paused.then(() => site.pgbouncer.command(`resume ${site.name}`)),
    });
  });
});
