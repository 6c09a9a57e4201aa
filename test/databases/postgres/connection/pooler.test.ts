// A tasklet with no transaction has no connection of its own behind PgBouncer: between its statements, others get it.
import { fileURLToPath } from 'node:url';
import { sql } from 'drizzle-orm';
import { describe, expect, test, type TestContext } from 'vitest';
import { defineJob } from '../../../../src/index.js';
import { serverEnv, spawnCli, spawnWorker } from '../../../support/cli.js';
import { range, unique } from '../../../support/engine.js';
import { needs } from '../../../support/optional.js';
import { PGBOUNCER } from '../../../support/pgbouncer.js';
import { connectTo, runOn, untilTrue } from '../../../support/query.js';
import { gate } from './loads.js';
import { openSite, type Site } from '../../../support/site.js';

const CONFIG = fileURLToPath(new URL('pooler.config.ts', import.meta.url));
/** More than the server connections that towpath has made PgBouncer open, so that the neighbours get every idle one. */
const NEIGHBOURS = range(10);
const UNHARMED = NEIGHBOURS.map(() => '"$user", public');

const sessions = (site: Site, state: string) =>
  `(select count(*) from pg_stat_activity where datname = '${site.name}' and wait_event = '${state}')`;

/** Has another application's queries run until the function returned is called. It gives each one's search path or error. */
async function occupy(site: Site) {
  const holder = await connectTo(site.directUrl);
  await holder.query('select pg_advisory_lock(1)');
  const outcomes = NEIGHBOURS.map(() =>
    runOn(site.url, "select pg_advisory_xact_lock_shared(1), current_setting('search_path') as path").then(
      ([{ path }]) => path,
      (error) => error.message,
    ),
  );
  await untilTrue(site.directUrl, `${sessions(site, 'advisory')} = ${NEIGHBOURS.length}`);
  return () => holder.end().then(() => Promise.all(outcomes));
}

/** Starts a job of one tasklet with no transaction. The tasklet is given a way to run SQL, and `pause`. */
async function startTasklet(context: TestContext, tasklet, ...setUp: string[]) {
  const site = await openSite(context, { pgbouncer: {} });
  await site.query(...setUp);
  const { pass, reached, open } = gate();
  context.onTestFinished(open);
  const call = ({ db }) => tasklet({ db, run: (text) => db.execute(sql.raw(text)), pause: pass });
  const job = defineJob(unique('pooled')).step('work', (step) => step.execute(call, { transaction: false }));
  const handle = await (await site.startEngine()).start(job);
  return { site, handle, reached, open };
}

describe('behind PgBouncer, a tasklet with no transaction', needs(PGBOUNCER), () => {
  test.concurrent('runs what no transaction may hold, and transactions of its own', async (context) => {
    async function tasklet({ db, run }) {
      await run('insert into numbers values (1)');
      await run('vacuum numbers');
      await run('create index concurrently by_n on numbers (n)');
      await db.transaction((tx) => tx.execute(sql`insert into numbers values (2)`));
      const undone = db.transaction((tx) => tx.execute(sql`insert into numbers values (3)`).then(() => tx.rollback()));
      await expect(undone).rejects.toThrow('Rollback');
    }
    const { site, handle } = await startTasklet(context, tasklet, 'create table numbers (n integer)');
    expect((await handle.result()).error).toBeUndefined();
    expect(await site.query('select n from numbers order by n')).toEqual([{ n: 1 }, { n: 2 }]);
    const state = `select indisvalid, pg_stat_get_vacuum_count(indrelid)::int as vacuums
      from pg_index where indexrelid = 'by_n'::regclass`;
    expect(await site.query(state)).toEqual([{ indisvalid: true, vacuums: 1 }]);
  });

  test.concurrent('is refused what no transaction may hold once it has set something', async (context) => {
    const { handle } = await startTasklet(context, ({ run }) => run("set work_mem = '9MB'").then(() => run('vacuum')));
    expect((await handle.result()).error?.message).toContain('give this worker a direct connection');
  });

  test.concurrent("leaves another application's queries alone when its job ends", async (context) => {
    const { site, handle, reached, open } = await startTasklet(context, ({ run, pause }) => run('select').then(pause));
    await reached;
    const outcomes = await occupy(site);
    open();
    const { status } = await handle.result();
    expect(await outcomes()).toEqual(UNHARMED);
    expect(status).toBe('completed');
  });

  test.concurrent('has its own statement ended by a stop, and no other', async (context) => {
    async function tasklet({ run, pause }) {
      await run('select');
      await pause();
      await run('select pg_sleep(30)');
    }
    const { site, handle, reached, open } = await startTasklet(context, tasklet);
    await reached;
    const outcomes = await occupy(site);
    open();
    await untilTrue(site.directUrl, `${sessions(site, 'PgSleep')} = 1`);
    await handle.stop();
    const { status } = await handle.result();
    expect(await outcomes()).toEqual(UNHARMED);
    expect(status).toBe('stopped');
    expect(await site.query(`select ${sessions(site, 'PgSleep')}::int as left`)).toEqual([{ left: 0 }]);
  });

  test.concurrent("keeps its search path for its own statements, and from PgBouncer's next client", async (context) => {
    async function tasklet({ run, pause }) {
      await run('set search_path = archive');
      await pause();
      await run('insert into numbers values (1)');
    }
    const tables = 'create schema archive; create table archive.numbers (n integer); create table numbers (n integer)';
    const { site, handle, reached, open } = await startTasklet(context, tasklet, tables);
    await reached;
    const during = await occupy(site);
    open();
    const { error } = await handle.result();
    expect(await during()).toEqual(UNHARMED);
    expect(await (await occupy(site))()).toEqual(UNHARMED);
    expect(error).toBeUndefined();
    expect(await site.query('select n from archive.numbers')).toEqual([{ n: 1 }]);
  });

  test("leaves another application's queries alone when its worker is killed and it is taken over", async (context) => {
    const site = await openSite(context, { pgbouncer: {} });
    await site.query('create sequence calls');
    const env = { ...serverEnv(site.url, unique('queue')), JOB: unique('pooled') };
    const first = spawnCli(['run', env.JOB, '--worker', '--config', CONFIG], { env });
    await first.says('Hanging');
    const outcomes = await occupy(site);
    first.kill('SIGKILL');
    await spawnWorker(CONFIG, env);
    await untilTrue(site.directUrl, "(select status = 'completed' from towpath.executions)");
    expect(await outcomes()).toEqual(UNHARMED);
    expect(await site.query('select last_value::int from calls')).toEqual([{ last_value: 2 }]);
  });
});
