// Postgres is there, and for a while will not do the work.
import { test } from 'vitest';
import { alterSystem } from '../../../support/query.js';
import { rideOut } from './ride-out.js';
import { openSite } from '../../../support/site.js';

test.concurrent('jobs wait out a spell in which the whole server is read-only', async (context) => {
  const site = await openSite(context, { cluster: true });
  const readOnly = (value) => alterSystem(site.cluster.url, 'default_transaction_read_only', value);
  await rideOut(context, site, { begin: () => readOnly('on'), end: () => readOnly('off') });
});

test.concurrent.for([
  // A session that begins in this spell stays read-only after it.
  ['is read-only', 'set default_transaction_read_only = on', 'reset default_transaction_read_only'],
  ['is at its connection limit', 'connection limit 0', 'connection limit -1'],
  ['allows no connections', 'allow_connections false', 'allow_connections true'],
])('jobs wait out a spell in which their database %s', async ([, begin, end], context) => {
  const site = await openSite(context);
  await rideOut(context, site, {
    begin: () => site.admin(`alter database ${site.name} ${begin}`).then(site.endSessions),
    end: () => site.admin(`alter database ${site.name} ${end}`),
  });
});
