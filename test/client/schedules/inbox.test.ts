import { renameSync, rmSync } from 'node:fs';
import { describe, expect, onTestFinished, test } from 'vitest';
import { z } from 'zod';
import { csvReader, customWriter, defineJob } from '../../../src/index.js';
import { withPlaces } from '../../../src/jobs/places.js';
import { moveFile, sight } from '../../../src/places/inbox.js';
import { folder } from '../../formats/support.js';
import { REMOTES, useServer } from '../../places/support.js';
import { latch, unique, until, useEngine } from '../../support/engine.js';
import { filesIn } from '../../support/remote-servers.js';
import { temporalClient } from '../../support/workflows.js';

const engine = useEngine({ places: {} });
const csvOf = (...numbers) => `n\n${numbers.join('\n')}\n`;
const local = () => filesIn(folder({}));

/** An inbox that is looked at only when the test says so. */
async function watch(files, options = {}, { process = (n) => n, pattern = 'in/*.csv' } = {}) {
  const written = [];
  const job = engine.add(
    defineJob(unique('job'), { params: z.object({ file: z.string() }) })
      .step('load', (step) =>
        step
          .readFrom(({ params }) => csvReader(params.file, { header: 1, map: (row) => row.integer('n') }))
          .processWith(process)
          .writeTo(customWriter((items) => void written.push(...items)))
          .chunkSize(1),
      )
      .onFile(files.path(pattern), { every: '365d', settle: 0, ...options }),
  );
  const temporal = await temporalClient();
  const handle = temporal.schedule.getHandle(`towpath:${engine.config.taskQueue}:${job.name}:file`);
  await engine.client.schedules.sync();
  onTestFinished(() => handle.delete());
  const { action } = await until(async () => (await handle.describe()).info.recentActions[0]);
  await temporal.workflow.getHandle(action.workflow.workflowId).result();
  // A schedule starts at most one workflow in a second.
  const begin = () =>
    temporal.workflow.start('towpath.watchInbox', {
      workflowId: unique('look'),
      taskQueue: engine.config.taskQueue,
      args: [{ job: job.name, schedule: 'file' }],
    });
  const runs = async () => (await engine.client.runs({ job: job.name })).executions.toReversed();
  return {
    job,
    written,
    begin,
    runs,
    look: async () => (await (await begin()).result()).started,
    statuses: async () => (await runs()).map(({ status }) => status),
  };
}

const moving = ({ path }) => ({ done: path('done'), failed: path('failed') });
const filesOf = async ({ names }) => (await names()).filter((name) => name.includes('.')).sort();

function everywhere(emptyFolder) {
  test('each file runs once and is moved, a bad one holds up none, and a new one under an old name is new', async () => {
    const files = await emptyFolder();
    const { look, written, statuses } = await watch(files, moving(files));
    await files.put('in/a [1].csv', csvOf('x'));
    await files.put('in/b é+.csv', csvOf(1, 2));
    await files.put('in/.c.csv', csvOf(9));
    expect([await look(), await look(), await statuses()]).toEqual([2, 0, ['failed', 'completed']]);
    await files.put('in/b é+.csv', csvOf(1, 2));
    expect([await look(), written]).toEqual([1, [1, 2, 1, 2]]);
    expect(await filesOf(files)).toEqual([
      expect.stringMatching(/^done\/b é\+\.\d+\.csv$/),
      'done/b é+.csv',
      'failed/a [1].csv',
      'in/.c.csv',
    ]);
  });

  test('a file is moved to another place, and a move that was cut short is finished', async () => {
    const [files, other] = [await emptyFolder(), local()];
    const move = async (from, to) =>
      withPlaces(engine.config.places, async () =>
        moveFile(from, (await sight(from)).version, to, new AbortController().signal),
      );
    await files.put('a.csv.gz', 'as stored');
    await move(files.path('a.csv.gz'), other.path('done/a.csv.gz'));
    expect([await filesOf(files), String(await other.get('done/a.csv.gz'))]).toEqual([[], 'as stored']);
    await files.put('a.csv.gz', 'another');
    await expect(move(other.path('done/a.csv.gz'), files.path('a.csv.gz'))).rejects.toThrow('has just taken the name');
    await files.put('a.csv.gz', 'as stored');
    await move(other.path('done/a.csv.gz'), files.path('a.csv.gz'));
    expect([await filesOf(files), await filesOf(other)]).toEqual([['a.csv.gz'], []]);
  });
}

describe('local', () => everywhere(local));
for (const { scheme, Server, needs } of REMOTES) {
  describe(scheme, needs, () => {
    const site = useServer(Server);
    everywhere(() => site.emptyFolder().finally(() => Object.assign(engine.config.places, site.places)));
  });
}

test('a file that stays is not run again, even after a purge, until it changes', async () => {
  const files = local();
  const { job, look, written, runs } = await watch(files);
  await files.put('in/a.csv', csvOf(1));
  await files.put('in/b.csv', csvOf('x'));
  expect([await look(), await look()]).toEqual([2, 0]);
  await files.put('in/a.csv', csvOf(2));
  expect(await look()).toBe(1);
  await engine.client.purge({ job: job.name, olderThan: 0 });
  expect([(await runs()).length, await look(), written]).toEqual([2, 0, [1, 2]]);
});

test('a file that is still growing waits for a later look', async () => {
  const files = local();
  const { begin, look, written } = await watch(files, { settle: '2s' });
  await files.put('in/a.csv', csvOf(1));
  const first = await begin();
  await until(async () => (await first.fetchHistory()).events.some((event) => event.timerStartedEventAttributes));
  await files.put('in/a.csv', csvOf(1, 2));
  expect([await first.result(), await look(), written]).toEqual([{ started: 0 }, 1, [1, 2]]);
});

test('a corrected file resumes, whether it is put back or restarted, and any other begins anew', async () => {
  const files = local();
  const { look, written, runs } = await watch(files, moving(files));
  await files.put('in/a.csv', csvOf(1, 'x', 'y', 'z'));
  await look();
  await files.put('failed/a.csv', csvOf(1, 2, 'y', 'z'));
  renameSync(files.path('failed/a.csv'), files.path('in/a.csv'));
  await look();
  await files.put('failed/a.csv', csvOf(1, 2, 3, 'z'));
  await (await engine.client.restart((await runs()).at(-1).executionId)).result();
  expect([await look(), written, await filesOf(files)]).toEqual([0, [1, 2, 3], ['failed/a.csv']]);
  await files.put('in/a.csv', csvOf(5, 6, 7, 8));
  expect([await look(), written]).toEqual([1, [1, 2, 3, 5, 6, 7, 8]]);
  expect(engine.logs.filter(({ event }) => event === 'file-replaced')).toHaveLength(1);
});

test('a file that is corrected where it lies and restarted is not run again', async () => {
  const files = local();
  const { look, written, runs } = await watch(files);
  await files.put('in/a.csv', csvOf(1, 'x'));
  await look();
  await files.put('in/a.csv', csvOf(1, 2));
  await (await engine.client.restart((await runs())[0].executionId)).result();
  expect([await look(), written]).toEqual([0, [1, 2]]);
});

test('a stopped run stays stopped, one whose workflow was lost goes on, and looks at once start one run', async () => {
  const files = local();
  const reached = { 1: latch(), 2: latch() };
  const waited = new Set();
  const process = (n, { signal }) =>
    waited.has(n) || !reached[n]
      ? n
      : new Promise(
          (_, reject) => (
            waited.add(n),
            reached[n].open(),
            signal.addEventListener('abort', () => reject(signal.reason))
          ),
        );
  const { begin, look, written, runs, statuses } = await watch(files, moving(files), { process });
  await files.put('in/a.csv', csvOf(1));
  await files.put('in/b.csv', csvOf(3, 2, 4));
  const first = await begin();
  await reached[1];
  await engine.client.stop((await runs())[0].executionId);
  await reached[2];
  expect(await look()).toBe(0);
  const { workflowId } = await engine.client.status((await runs())[1].executionId);
  await (await temporalClient()).workflow.getHandle(workflowId).terminate();
  await first.result();
  await Promise.all([look(), look(), look()]);
  expect([await statuses(), written, await filesOf(files)]).toEqual([
    ['stopped', 'failed', 'completed'],
    [3, 2, 4],
    ['done/b.csv', 'in/a.csv'],
  ]);
});

test('a run whose file cannot be moved fails, and its restart only moves it', async () => {
  const files = local();
  const { look, written, runs } = await watch(files, moving(files));
  await files.put('done', 'in the way');
  await files.put('in/a.csv', csvOf(1));
  expect([await look(), await look()]).toEqual([1, 0]);
  const [{ executionId }] = await runs();
  expect((await engine.client.status(executionId)).error.message).toMatch(
    /^Every step has completed, but .*a\.csv could not be moved/,
  );
  rmSync(files.path('done'));
  const { status } = await (await engine.client.restart(executionId)).result();
  expect([status, written, await filesOf(files)]).toEqual(['completed', [1], ['done/a.csv']]);
});

test('files that were moved, that were run by hand or that get no parameters of their own are left alone', async () => {
  const files = local();
  const params = (path) => (path.endsWith('c.csv') ? { file: 7 } : { file: path.replace('e.csv', 'd.csv') });
  const { job, look, written } = await watch(
    files,
    { params, failed: files.path('in/failed') },
    { pattern: 'in/**/*.csv' },
  );
  for (const [name, n] of Object.entries({ 'failed/a': 1, b: 2, c: 3, d: 4, e: 5 }))
    await files.put(`in/${name}.csv`, csvOf(n));
  await engine.client.run(job, { file: files.path('in/b.csv') });
  expect([await look(), await look(), written]).toEqual([1, 0, [2, 4]]);
  const said = engine.logs.filter((log) => log.job === job.name && log.event === 'schedule-failed');
  expect([...new Set(said.map(({ message }) => message.slice(-5)))]).toEqual(['c.csv', 'e.csv']);
});

test.each([
  ['in/', {}, 'takes a pattern'],
  ['in/*.csv', { done: './in/' }, 'the folder that is watched'],
  ['in/*.csv', { params: {} }, 'must be a function'],
  ['sftp://a:secret@host/*.csv', {}, 'password'],
  ['in/*.csv', { evry: '1m' }, 'Did you mean "every"'],
])('onFile(%j, %j) is refused', (pattern, options, message) => {
  expect(() => defineJob('inbox').onFile(pattern, options)).toThrow(message);
});
