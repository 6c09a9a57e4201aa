import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { createClient, createWorker } from '../../../src/index.js';
import { loggerFrom } from '../../../src/jobs/log.js';
import { faultJobs } from '../../fixtures/faults.config.js';
import { serverEnv, spawnWorker } from '../../support/cli.js';
import { createDatabase, queryOnce, startPrivatePostgres } from '../../support/database.js';
import { collect, latch, range, unique, until } from '../../support/engine.js';
import { numbersFile, scratchFolder } from '../../support/tables.js';
import { temporalAddress } from '../../support/temporal.js';
import { temporalClient } from '../../support/workflows.js';

const BAD = [7, 2345, 4001, 9999];
const GOOD = range(10_000).filter((n) => !BAD.includes(n) && n % 100 !== 0);
const COUNTS = { success: true, itemsRead: 10_000, itemsWritten: GOOD.length, itemsFiltered: 100, errorsSkipped: 4 };

async function database() {
  const { url, drop } = await createDatabase();
  onTestFinished(drop);
  return url;
}

/** A job into a table with no key, with a doomed worker in a process of its own and a successor in this one. */
async function scene({ url = '', isAuditApart = false, visit = (n) => n } = {}) {
  url ||= await database();
  const auditUrl = isAuditApart ? await database() : undefined;
  const prefix = unique('fault');
  const jobs = faultJobs(prefix, visit);
  const config = {
    jobs: Object.values(jobs),
    database: url,
    store: { database: auditUrl },
    temporal: { address: temporalAddress() },
    taskQueue: prefix,
    heartbeatTimeout: '2s',
    logger: loggerFrom(() => {}),
  };
  const client = createClient(config);
  onTestFinished(() => client.close());
  await queryOnce(url, 'create table numbers (n integer)');
  const file = numbersFile(range(10_000).map((n) => (BAD.includes(n) ? 'bad' : n)));
  const env = { ...serverEnv(url, prefix), JOB_PREFIX: prefix, TOWPATH_STORE_URL: auditUrl ?? '' };
  return {
    jobs,
    client,
    url,
    auditUrl,
    file,
    startLoad: () => client.start(jobs.load, { file, table: 'numbers' }),
    doomed: (fault) => spawnWorker('test/fixtures/faults.config.ts', { ...env, FAULT: fault }),
    async successor() {
      const worker = await createWorker(config);
      onTestFinished(() => worker.shutdown());
      void worker.run();
    },
    async expectExactlyOnce(result) {
      expect(result).toMatchObject({ status: 'completed', steps: [COUNTS] });
      expect((await queryOnce(url, 'select n from numbers order by n')).map(({ n }) => n)).toEqual(GOOD);
      expect((await collect(client.rejects(result.executionId))).map(({ line }) => line - 1)).toEqual(BAD);
      const audited = await queryOnce(
        auditUrl ?? url,
        'select sum(items_read)::int as read, count(*)::int as chunks from towpath.steps',
      );
      expect(audited).toEqual([{ read: 10_000, chunks: 5 }]);
    },
  };
}

test('a worker killed mid-chunk leaves every row exactly once', async () => {
  const { doomed, successor, startLoad, expectExactlyOnce, url } = await scene();
  const worker = await doomed('SIGKILL@5500');
  const handle = await startLoad();
  await worker.exited;
  expect(await queryOnce(url, 'select max(n) from numbers')).toEqual([{ max: 3999 }]);
  await successor();
  await expectExactlyOnce(await handle.result());
});

test('a worker frozen mid-chunk loses its locks to its successor, and can commit nothing when it wakes', async () => {
  const [tookOver, woken] = [latch(), latch()];
  const { doomed, successor, startLoad, expectExactlyOnce, url } = await scene({
    visit: (n) => n === 6500 && (tookOver.open(), woken),
  });
  const worker = await doomed('SIGSTOP@5500');
  const handle = await startLoad();
  await worker.says('Striking');
  const writers = () =>
    queryOnce(
      url,
      "select pid from pg_locks where relation = 'numbers'::regclass and database = (select oid from pg_database where datname = current_database())",
    );
  const [frozen] = await until(async () => (await writers()).length && writers());
  await successor();
  await tookOver;
  expect(await writers()).not.toContainEqual(frozen);
  // The frozen worker had the first attempt, and each of its two open polls can have swallowed another. One is spare.
  const { raw } = await (await temporalClient()).workflow.getHandle(handle.workflowId).describe();
  expect(raw.pendingActivities[0].attempt).toBeLessThanOrEqual(5);

  // A worker that leaves waits for its slice, so its exit shows that the slice has done all that it can.
  worker.kill('SIGCONT');
  worker.kill('SIGTERM');
  expect((await worker.exited).status).toBe(0);
  woken.open();
  await expectExactlyOnce(await handle.result());
});

test('a Postgres crash mid-chunk leaves every row exactly once', async () => {
  const postgres = await startPrivatePostgres();
  onTestFinished(() => postgres.stop());
  const crashAt = new Set([1500, 5500]);
  const visit = (n) => crashAt.delete(n) && (n === 1500 ? postgres.restart() : postgres.crash().then(postgres.start));
  const { successor, startLoad, expectExactlyOnce } = await scene({ url: postgres.url, visit });
  await successor();
  await expectExactlyOnce(await (await startLoad()).result());
  expect(crashAt.size).toBe(0);
});

test('SIGTERM hands a slice to another worker without spending an attempt', async () => {
  const { doomed, successor, startLoad, expectExactlyOnce, url } = await scene();
  const worker = await doomed('SIGTERM@2500');
  const handle = await startLoad();
  expect((await worker.exited).status).toBe(0);
  await successor();
  await expectExactlyOnce(await handle.result());

  expect(await queryOnce(url, 'select distinct worker from towpath.steps')).toHaveLength(2);
  const { events } = await (await temporalClient()).workflow.getHandle(handle.workflowId).fetchHistory();
  const attempts = events.flatMap((event) => event.activityTaskStartedEventAttributes?.attempt ?? []);
  expect(new Set(attempts)).toEqual(new Set([1]));
});

test('a file whose writer was killed is byte for byte that of a clean run, and never half there', async () => {
  const { doomed, successor, jobs, client, file } = await scene();
  const folder = scratchFolder();
  const out = join(folder, 'out.csv');
  const worker = await doomed('SIGKILL@5500');
  const handle = await client.start(jobs.save, { file, out });
  await worker.exited;
  expect(existsSync(out)).toBe(false);
  await successor();
  expect((await handle.result()).steps).toMatchObject([COUNTS]);

  await client.run(jobs.save, { file, out: join(folder, 'clean.csv') });
  expect(readFileSync(out, 'utf8')).toBe(readFileSync(join(folder, 'clean.csv'), 'utf8'));
  expect(readFileSync(out, 'utf8').trim().split(/\r?\n/)).toEqual(['n', ...GOOD.map(String)]);
  expect(readdirSync(folder).sort()).toEqual(['clean.csv', 'out.csv']);
});

test.each([
  ['the same', undefined, false],
  ['another', 2500, true],
])(
  'a receiver that drops repeated keys misses no record through a kill and a resume at %s chunk size',
  async (_, chunkSize, repeats) => {
    const { doomed, successor, jobs, client, file } = await scene();
    const params = { file, receiver: join(scratchFolder(), 'received.jsonl') };
    const worker = await doomed('SIGKILL@4002');
    const { workflowId } = await client.start(jobs.send, params);
    await worker.exited;
    await (await temporalClient()).workflow.getHandle(workflowId).terminate();
    await successor();
    expect((await client.run(jobs.send, params, { chunkSize })).steps).toMatchObject([COUNTS]);

    const calls = readFileSync(params.receiver, 'utf8')
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    const kept = calls
      .filter(([key], index) => calls.findIndex(([other]) => other === key) === index)
      .flatMap(([, numbers]) => numbers);
    expect([...new Set(kept)]).toEqual(GOOD);
    expect(kept.length - GOOD.length).toBe(repeats ? GOOD.filter((n) => n > 4000 && n <= 6000).length : 0);
  },
);

describe('with the audit tables in a database of their own', () => {
  test('a worker killed between the audit commit and the data commit leaves each audit row once', async () => {
    const { doomed, successor, startLoad, expectExactlyOnce, url, auditUrl } = await scene({ isAuditApart: true });
    const worker = await doomed('');
    // The first try at the third chunk waits in its COMMIT, and is then ended.
    await queryOnce(
      url,
      `create sequence tries;
       create function stall() returns trigger language plpgsql as $$ begin
         if nextval('tries') = 1 then perform pg_sleep(600); end if; return null; end $$;
       create constraint trigger stall after insert on numbers deferrable initially deferred
         for each row when (new.n = 4002) execute function stall()`,
    );
    const handle = await startLoad();
    await until(
      async () => (await queryOnce(auditUrl, 'select from towpath.step_exceptions where line = 4002')).length,
    );
    await until(async () => (await queryOnce(url, 'select from tries where is_called')).length);
    worker.kill('SIGKILL');
    await successor();
    await expectExactlyOnce(await handle.result());

    const tables = await queryOnce(url, "select tablename from pg_tables where schemaname = 'towpath' order by 1");
    expect(tables.map(({ tablename }) => tablename)).toEqual(['checkpoints', 'migrations']);
  });
});
