import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { ROOT, serverEnv, spawnCli, towpath } from '../support/cli.js';
import { unique, useEngine } from '../support/engine.js';
import { emptyFolder, numbersJob, unattended } from '../client/support.js';

const engine = useEngine();
const CONFIG = ['--config', `${ROOT}test/client/towpath.config.js`];

/** Commands in a folder with no configuration, in which to load the worker's code is an error. */
function bare(env = {}) {
  const hook = join(emptyFolder(), 'no-worker.mjs');
  const resolve = `export const resolve = (name, context, next) => { if (name === '@temporalio/worker') throw new Error('The worker was loaded'); return next(name, context); }`;
  const url = `data:text/javascript,${encodeURIComponent(resolve)}`;
  writeFileSync(hook, `import { register } from 'node:module'; register(${JSON.stringify(url)});`);
  const servers = serverEnv(engine.database.url, engine.config.taskQueue);
  return { cwd: emptyFolder(), env: { ...servers, NODE_OPTIONS: `--import ${pathToFileURL(hook)}`, ...env } };
}

test('a failed run is found, explained, abandoned and purged with no configuration and no worker code', async () => {
  const { job, name } = await numbersJob(engine, { fails: true });
  const { executionId: id } = await engine.client.run(job, { file: 'a b\u001b[2J.csv' });
  const options = bare();
  const [jobs, runs, status, json, restart, worker] = await Promise.all([
    towpath(['jobs'], options),
    towpath(['runs', name, '--status', 'failed'], options),
    towpath(['status', id], options),
    towpath(['status', id, '--json', '--watch'], options),
    towpath(['restart', id], options),
    towpath(['dev'], options),
  ]);

  expect(worker.stderr).toContain('The worker was loaded');
  expect(jobs.stdout).toMatch(new RegExp(`${name} \\(not configured\\) +copy, after +${id}, failed`));
  expect(runs.stdout).toMatch(new RegExp(`^${id} +${name} +failed .* UTC .*'file=a b\\\\u001b\\[2J.csv'$`, 'm'));
  expect(status.status).toBe(0);
  expect(status.stdout).toMatch(/copy +failed +10 +10 +0 +0 +1 +1 +0 /);
  expect(status.stdout).toContain('Cause (RangeError):');
  expect(status.stdout).toContain(`towpath restart ${id}`);
  expect([json.status, JSON.parse(json.stdout)]).toEqual([1, await engine.client.status(id)]);
  expect(restart).toMatchObject({ status: 2, stderr: expect.stringContaining('run the same command again') });

  expect(JSON.parse((await towpath(['abandon', id, '--json'], options)).stdout).abandoned).toBe(true);
  const purged = await towpath(['purge', name, '--older-than', '0s'], options);
  expect(purged.stdout).toContain('Deleted 1 instance with 1 execution.\nA purged instance can run again');
  expect(readdirSync(options.cwd)).toEqual([]);
});

test('stop says when no worker answers, and --force ends the wait of it and of a watcher', async () => {
  const { job } = await numbersJob(engine);
  const { executionId: id } = await unattended(engine).start(job);
  const options = bare();
  const stop = spawnCli(['stop', id], options);
  const watch = spawnCli(['status', id, '--watch'], options);
  await stop.says(`No worker answers. The job stops as soon as one does; "towpath stop ${id} --force" needs none.`);
  await watch.says('is running');

  const forced = await towpath(['stop', id, '--force', '--json'], options);
  expect(JSON.parse(forced.stdout)).toMatchObject({ status: 'stopped', resumable: true });
  expect(await stop.exited).toMatchObject({ status: 0, stdout: expect.stringContaining(': stopped') });
  expect(await watch.exited).toMatchObject({ status: 130, stdout: expect.stringContaining(': stopped') });
});

test('Ctrl-C ends a watch and leaves the job running', async () => {
  const { job, release } = await numbersJob(engine, { holds: true });
  const handle = await engine.client.start(job);
  const watch = spawnCli(['status', handle.executionId, '--watch'], bare());
  await watch.says('copy: ');
  watch.kill('SIGINT');
  expect((await watch.exited).stdout).toContain(': running');
  release();
  expect((await handle.result()).status).toBe('completed');
});

test('reset deletes nothing until it is told yes', async () => {
  const { job, name } = await numbersJob(engine);
  await engine.client.run(job);
  const options = bare();
  for (const { status, stderr } of await Promise.all(
    ['', 'n\n'].map((input) => towpath(['reset', name], { ...options, input })),
  )) {
    expect([status, stderr]).toEqual([3, expect.stringContaining('Nothing was deleted')]);
  }
  const agreed = await towpath(['reset', name, '--json'], { ...options, input: 'y\n' });
  expect(JSON.parse(agreed.stdout)).toEqual({ instances: 1, executions: 1 });
  expect(await towpath(['reset', name, '--yes'], options)).toMatchObject({ status: 2 });
});

test('restart follows like run, with a new skip budget', async () => {
  const env = { ...serverEnv(engine.database.url, unique('queue')), JOB: unique('job') };
  const failed = JSON.parse(
    (await towpath(['run', env.JOB, 'bad=1', '--worker', '--json', ...CONFIG], { env })).stdout,
  );
  expect(failed.status).toBe('failed');

  const args = ['restart', failed.executionId, '--max-skips', '1', '--worker', '--json', ...CONFIG];
  const { status, stdout } = await towpath(args, { env });
  expect([status, JSON.parse(stdout).steps]).toMatchObject([0, [{ itemsRead: 10, itemsWritten: 7, errorsSkipped: 1 }]]);
});
