// A network that keeps connections open and passes nothing, while new connections work.
import { sql } from 'drizzle-orm';
import { afterAll, beforeAll, describe, expect, test, type TestContext, vi } from 'vitest';
import { type PrivatePostgres, startPrivatePostgres } from '../../../support/database.js';
import { until } from '../../../support/engine.js';
import { needs } from '../../../support/optional.js';
import { PGBOUNCER } from '../../../support/pgbouncer.js';
import { COMMIT, type TcpProxy, type Wire } from '../../../support/tcp-proxy.js';
import { copying, createLoad, expectWhole, MIDWAY, MOMENTS } from './loads.js';
import { type Layout, openSite, type Site } from '../../../support/site.js';

// These tests do little but wait.
vi.setConfig({ maxConcurrency: 7 });

// A stalled session can hold up DROP DATABASE on its whole server, so these stay off the shared one.
let postgres: PrivatePostgres;
beforeAll(async () => void (postgres = await startPrivatePostgres()));
afterAll(() => postgres.stop());

const COPY_DATA = 'd'.charCodeAt(0);

/** Starts a load, and returns it once it is at its gate. `finish` lets it go, and gives it a minute to end. */
async function startLoad(context: TestContext, site: Site, shape) {
  const engine = await site.startEngine({ heartbeatTimeout: '4s' });
  const load = await createLoad(site, shape);
  context.onTestFinished(load.open);
  const handle = await engine.start(load.job);
  await load.reached;
  return async function finish() {
    load.open();
    await until(() => load.heard.length > 0, 60_000);
    await expectWhole(load, await handle.result());
  };
}

/** Stalls every connection at the first request that `matches`, or else at the answer to it. */
function stallAt(proxy: TcpProxy, matches: (bytes: Buffer, wire: Wire) => boolean, lose: 'request' | 'answer') {
  proxy.onRequest = (bytes, wire) => {
    if (!matches(bytes, wire)) return;
    proxy.onRequest = undefined;
    if (lose === 'request') return proxy.stall();
    proxy.onAnswer = (_, answering) => {
      if (answering !== wire) return;
      proxy.onAnswer = undefined;
      proxy.stall();
    };
  };
}

const inChunk = MOMENTS['in a chunk'];
const querying =
  (statement: string) =>
  ({ table, pause }) => ({
    steps: [copying(table, (n, { db }) => n === MIDWAY && pause().then(() => db.execute(sql.raw(statement))))],
  });

const STALLS = {
  "in a processor's statement": [
    querying("select 'midway'"),
    (proxy) => stallAt(proxy, (bytes) => bytes.includes('midway'), 'answer'),
  ],
  'in a COPY': [inChunk, (proxy) => stallAt(proxy, (bytes) => bytes[0] === COPY_DATA, 'request')],
  'before a COMMIT': [inChunk, (proxy) => stallAtCommit(proxy, 'request')],
  'between a COMMIT and its answer': [inChunk, (proxy) => stallAtCommit(proxy, 'answer')],
  'while all connections are idle in the pool': [
    ({ table, pause }) => ({ steps: [copying(table, () => {})], afterChunk: pause }),
    (proxy) => proxy.stall(),
  ],
  'in a tasklet': [MOMENTS['in a tasklet'], (proxy) => proxy.stall()],
  'as the job closes': [MOMENTS['as the job closes'], (proxy) => proxy.stall()],
};

/** The chunk's COMMIT, which follows a COPY on its connection, and not that of some bookkeeping. */
function stallAtCommit(proxy: TcpProxy, lose: 'request' | 'answer') {
  const loading = new Set();
  const matches = (bytes, wire) => {
    if (bytes[0] === COPY_DATA) loading.add(wire);
    return loading.has(wire) && COMMIT.test(bytes.toString('latin1'));
  };
  stallAt(proxy, matches, lose);
}

async function goesOn(context: TestContext, when: string, layout: Layout = {}) {
  const [shape, stall] = STALLS[when];
  const site = await openSite(context, { ...layout, server: postgres.url, proxy: true });
  const finish = await startLoad(context, site, shape);
  stall(site.proxy);
  await finish();
  expect([...site.proxy.wires].filter(({ isStalled }) => isStalled)).not.toEqual([]);
}

/** A sequence counts the statement's runs, since no rollback takes its numbers back. */
async function isLeftAlone(context: TestContext, layout: Layout, meanwhile?: (site: Site) => Promise<unknown>) {
  const site = await openSite(context, { ...layout, server: postgres.url });
  await site.query('create sequence runs');
  const finish = await startLoad(context, site, querying("select nextval('runs'), pg_sleep(15)"));
  await Promise.all([finish(), meanwhile?.(site)]);
  expect(await site.query('select last_value::int from runs')).toEqual([{ last_value: 1 }]);
}

test.concurrent('a statement of 15 s is not taken for silence', (context) => isLeftAlone(context, {}));

test.concurrent('a statement of 15 s is not cut while no new connection can be had', async (context) => {
  await isLeftAlone(context, {}, async (site) => {
    const sleepers = `select from pg_stat_activity where datname = '${site.name}' and wait_event = 'PgSleep'`;
    const isRunning = async () => (await site.admin(sleepers)).length > 0;
    await until(isRunning);
    await site.admin(`alter database ${site.name} connection limit 0`);
    await until(async () => !(await isRunning()));
    await site.admin(`alter database ${site.name} connection limit -1`);
  });
});

test.concurrent.for(Object.keys(STALLS))('a job goes on after the network falls silent %s', (when, context) =>
  goesOn(context, when),
);

describe.concurrent('behind PgBouncer', needs(PGBOUNCER), () => {
  test('a statement of 15 s is not taken for silence', (context) => isLeftAlone(context, { pgbouncer: {} }));

  test.for(['in a COPY', 'between a COMMIT and its answer', 'while all connections are idle in the pool'])(
    'a job goes on after the network falls silent %s',
    (when, context) => goesOn(context, when, { pgbouncer: {} }),
  );
});
