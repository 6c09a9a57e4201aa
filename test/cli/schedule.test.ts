import { expect, onTestFinished, test } from 'vitest';
import { ROOT, serverEnv, spawnWorker, towpath } from '../support/cli.js';
import { createDatabase } from '../support/database.js';
import { unique } from '../support/engine.js';
import { useSchedules } from '../client/schedules/support.js';

const CONFIG = `${ROOT}test/cli/schedule.config.ts`;
const tools = useSchedules();

test('a worker syncs the schedules, which the commands then operate, and they outlive its kill', async () => {
  const database = await createDatabase();
  onTestFinished(() => database.drop());
  const [job, queue] = [unique('job'), unique('queue')];
  const env = { ...serverEnv(database.url, queue), JOB_NAME: job, TOWPATH_HEARTBEAT_TIMEOUT: '2s' };
  const { schedules } = tools.clientFor([], queue);
  const command = (...args) => towpath(['schedule', ...args, '--config', CONFIG], { env });
  const json = async (...args) => JSON.parse((await command(...args, '--json')).stdout);

  const first = await spawnWorker(CONFIG, env);
  await first.says('Job completed');
  first.kill('SIGKILL');

  const [paused, synced, backfill, unnamed] = await Promise.all([
    json('pause', job, 'cron', '--note', 'month end'),
    json('sync'),
    json('backfill', job, 'cron', '--from', '2020-01-01', '--to', '2024-12-31'),
    command('trigger', job),
  ]);
  expect(paused).toMatchObject([{ schedule: 'cron', state: 'paused' }]);
  expect(synced.map(({ change }) => change)).toEqual(['unchanged', 'unchanged']);
  expect(backfill.times).toEqual(['2020-02-29T02:00:00.000Z', '2024-02-29T02:00:00.000Z']);
  expect(unnamed).toMatchObject({ status: 2, stderr: expect.stringContaining('Name one of: cron, every.') });

  const second = await spawnWorker(CONFIG, env);
  await second.says('Ran for 2024-02-29');
  expect(second.output.stderr).not.toContain('Ran for no day');
  const [{ stdout }, triggered] = await Promise.all([command('list'), json('trigger', job, 'cron')]);
  expect(stdout).toMatch(/cron +0 0 2 29 2 \* \(UTC\) +paused .* month end\n.* every +1h after each run +active/);
  expect(triggered).toMatchObject({ job, schedule: 'cron' });
  expect(await json('resume', job)).toMatchObject([{ state: 'active' }, { state: 'active' }]);
  expect((await schedules.list()).map(({ state }) => state)).toEqual(['active', 'active']);
});
