import { expect, onTestFinished, test } from 'vitest';
import { folder } from '../../formats/support.js';
import { serverEnv, spawnWorker } from '../../support/cli.js';
import { createDatabase } from '../../support/database.js';
import { range, unique, until } from '../../support/engine.js';
import { filesIn } from '../../support/remote-servers.js';
import { temporalClient } from '../../support/workflows.js';

test('every file of an inbox is loaded once and moved, on two workers of which the busy one is killed', async () => {
  const { url, pool, drop } = await createDatabase();
  onTestFinished(drop);
  await pool.query('create table numbers (n integer)');
  const [inbox, job, taskQueue] = [folder({}), unique('job'), unique('queue')];
  const env = { ...serverEnv(url, taskQueue), TOWPATH_HEARTBEAT_TIMEOUT: '3s', INBOX: inbox, INBOX_JOB: job };
  const workers = await Promise.all([1, 2].map(() => spawnWorker('test/activities/crash/inbox.config.ts', env)));
  const temporal = await temporalClient();
  onTestFinished(() => temporal.schedule.getHandle(`towpath:${taskQueue}:${job}:file`).delete());
  const { put, names } = filesIn(inbox);
  for (const file of range(3, 0)) await put(`${file}.csv`, `n\n${range(1000, 1000 * file).join('\n')}\n`);

  const first = async (query) => (await pool.query(query)).rows[0];
  const { worker } = await until(() => first('select worker from towpath.steps'));
  workers.find(({ pid }) => worker.includes(String(pid))).kill('SIGKILL');
  await until(async () => (await names()).join() === 'done,done/0.csv,done/1.csv,done/2.csv');
  expect(await first('select count(*)::int as rows, count(distinct n)::int as numbers from numbers')).toEqual({
    rows: 3000,
    numbers: 3000,
  });
  expect(await first('select count(*)::int from towpath.executions')).toEqual({ count: 3 });
});
