import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { pipeline } from 'node:stream';
import { describe, expect, onTestFinished, test } from 'vitest';
import { freePort } from '../../src/embedded/ports.js';
import { ROOT, serverEnv, spawnCli, spawnWorker, towpath } from '../support/cli.js';
import { createDatabase, queryOnce } from '../support/database.js';
import { range, unique } from '../support/engine.js';
import { scratchFolder } from '../support/tables.js';

const CONFIG = `${ROOT}test/fixtures/cli.config.ts`;

async function scene() {
  const { url, drop } = await createDatabase();
  onTestFinished(drop);
  const prefix = unique('cli');
  const env = { ...serverEnv(url, prefix), JOB_PREFIX: prefix };
  const run = (job, args, more = {}) =>
    spawnCli(['run', `${prefix}-${job}`, ...args, '--config', CONFIG], { env: { ...env, ...more } });
  return { url, env, run };
}

test('run exits 1 for a failure, 0 for its resume, 3 for a repeat, and keeps --json and the terminal clean', async () => {
  const { run } = await scene();
  const failed = await run('count', ['to=5', 'bad=3', '--worker']).exited;
  expect(failed.status).toBe(1);
  expect(failed.stdout).toContain('record 3: \\u001b[2Jis unlucky\n  Step "count" allows 0 bad records.');
  expect(failed.stdout + failed.stderr).not.toContain('\x1b');

  const resumed = await run('count', ['to=5', 'bad=3', '--worker', '--json', '--max-skips', '1', '--chunk-size', '3'])
    .exited;
  expect(resumed.status).toBe(0);
  expect(JSON.parse(resumed.stdout)).toMatchObject({ executionId: '2', steps: [{ itemsRead: 5, errorsSkipped: 1 }] });
  expect(resumed.stderr).toContain('wrote 4,5');

  expect(await run('count', ['to=5', '--json']).exited).toMatchObject({
    status: 3,
    stdout: '',
    stderr: expect.stringContaining('--again'),
  });
});

test('Ctrl-C stops at a chunk boundary with status 130, and the next run goes on from there', async () => {
  const { run } = await scene();
  const first = run('endless', ['--worker', '--json']);
  await first.says('wrote 11,');
  first.kill('SIGINT');
  const stopped = await first.exited;
  const { status, steps } = JSON.parse(stopped.stdout);
  expect([stopped.status, status]).toEqual([130, 'stopped']);

  const end = steps[0].itemsRead + 15;
  const resumed = await run('endless', ['--worker', '--json'], { END: String(end) }).exited;
  const written = [...(stopped.stderr + resumed.stderr).matchAll(/wrote (.*)/g)].flatMap(([, numbers]) =>
    numbers.split(',').map(Number),
  );
  expect(written).toEqual(range(end));
});

test('with an outside Temporal, run says when no worker takes the job, and attaches to one that is running', async () => {
  const { run, env } = await scene();
  const detached = await run('count', ['to=3', '--detach', '--json']).exited;
  expect(JSON.parse(detached.stdout)).toMatchObject({ executionId: '1' });

  const attached = run('count', ['to=3']);
  await attached.says('already running, as execution 1');
  await attached.says('No worker has taken the job');
  await spawnWorker(CONFIG, env);
  expect(await attached.exited).toMatchObject({ status: 0, stdout: expect.stringContaining('(execution 1)') });
});

describe('a wrong call or setting exits 2 with one message:', () => {
  test.each([
    ['an unknown job', ['run', 'x-cuont', '-c', CONFIG], 'There is no job "x-cuont". Did you mean "x-count"?'],
    ['a bare value', ['run', 'x-count', '5', '-c', CONFIG], '"5" is not a parameter. Write it as name=value.'],
    ['a bad flag', ['run', 'x-count', '--chunk-size', '0'], 'a whole number of 1 or more'],
    ['no configuration', ['run', 'x-count'], 'There is no towpath.config.ts in this folder.'],
  ])('%s, before any server starts', async (_, args, message) => {
    const cwd = scratchFolder();
    const { status, stderr } = await towpath(args, { cwd, env: { JOB_PREFIX: 'x' } });
    expect([status, stderr.trim().split('\n')]).toEqual([2, [expect.stringContaining(message)]]);
    expect(existsSync(join(cwd, '.towpath'))).toBe(false);
  });

  test('a configuration that throws, with its line', async () => {
    const cwd = scratchFolder();
    writeFileSync(join(cwd, 'towpath.config.ts'), "import { defineJob } from 'towpath';\n\ndefineJob('a/b');\n");
    expect(await towpath(['run', 'a'], { cwd })).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('towpath.config.ts line 3: "a/b" cannot name a job'),
    });
  });

  test('a wrong password, an unreachable server or a malformed URL, never showing the password', async () => {
    const { run, url } = await scene();
    const port = await freePort();
    const cases = [
      [
        { DATABASE_URL: Object.assign(new URL(url), { password: 'hunter2' }).href },
        /^Cannot use Postgres at .*password authentication failed.* Correct DATABASE_URL/,
      ],
      [
        { DATABASE_URL: `postgres://app:hunter2@127.0.0.1:${port}/x` },
        /^Cannot use Postgres at .*ECONNREFUSED.* Check that it is running/,
      ],
      [{ DATABASE_URL: 'app:hunter2' }, /^DATABASE_URL is not a Postgres URL/],
      [{ TEMPORAL_ADDRESS: `127.0.0.1:${port}` }, /^Cannot use Temporal at .* Check that it is running/],
      [{ TEMPORAL_NAMESPACE: 'nowhere' }, /^Temporal has no namespace "nowhere"/],
    ];
    const results = await Promise.all(cases.map(([env]) => run('count', ['to=1'], env).exited));
    for (const [index, { status, stderr }] of results.entries()) {
      expect([status, stderr.trim().split('\n')]).toEqual([2, [expect.stringMatching(cases[index][1])]]);
      expect(stderr).not.toContain('hunter2');
    }
  });

  test('a Temporal that goes away while a worker is starting, or that lacks its namespace', async () => {
    const { env } = await scene();
    const [host, port] = env.TEMPORAL_ADDRESS.split(':');
    // Lets the client's connection through, and refuses the worker's.
    const once = createServer((socket) => {
      once.close();
      pipeline(socket, connect(Number(port), host), socket, () => {});
    });
    await new Promise((resolve) => once.listen(0, '127.0.0.1', resolve));
    const cases = [{ TEMPORAL_ADDRESS: `127.0.0.1:${once.address().port}` }, { TEMPORAL_NAMESPACE: 'nowhere' }];
    const results = await Promise.all(
      cases.map((more) => towpath(['worker', '-c', CONFIG], { env: { ...env, ...more } })),
    );
    expect(results.map(({ status, stderr }) => [status, stderr.trim().split('\n').at(-1)])).toEqual([
      [2, expect.stringMatching(/^Cannot use Temporal at [\d.:]+: Connection refused. Check that it is running/)],
      [2, expect.stringMatching(/^Temporal has no namespace "nowhere"/)],
    ]);
  });
});

describe('with nothing configured', () => {
  const example = (name) => ['--config', `${ROOT}examples/${name}/towpath.config.ts`];

  test('the first example runs twice, the second time on the servers that dev keeps up', async () => {
    const cwd = scratchFolder();
    const args = [
      'run',
      'product-import',
      `file=${ROOT}examples/product-import/products.csv`,
      ...example('product-import'),
    ];
    const first = await towpath(args, { cwd });
    expect(first.status).toBe(0);
    expect(first.stdout).toMatch(/import +completed +5 +4 +0 +1\n/);
    expect(first.stdout).toContain(
      'line 4, column "Price": "not-a-number" is not a decimal.\n    bad-record,,not-a-number',
    );
    expect(first.stdout).toContain('Try next:');
    expect(first.stderr).toContain('Import complete');

    const dev = spawnCli(['dev', ...example('product-import')], { cwd });
    await dev.says('Ready');
    const [, uiUrl, databaseUrl] = /Web UI +(\S+)[^]*Database +(\S+)/.exec(dev.output.stdout);
    expect((await towpath(args, { cwd })).status).toBe(0);
    expect((await queryOnce(databaseUrl, 'select name from products order by 1')).map(({ name }) => name)).toEqual([
      'CORDLESS DRILL',
      'HINGE, BRASS',
      'SPIRIT LEVEL',
      'WOOD GLUE',
    ]);
    expect((await fetch(uiUrl)).status).toBe(200);
    dev.kill('SIGINT');
    expect((await dev.exited).status).toBe(0);
    await expect(queryOnce(databaseUrl, 'select')).rejects.toThrow('ECONNREFUSED');
  });

  test('--ephemeral runs the export example and keeps nothing but its file', async () => {
    const cwd = scratchFolder();
    const { stdout } = await towpath(
      [
        'run',
        'export-orders',
        'since=2026-02-11',
        'file=orders.csv',
        '--ephemeral',
        '--json',
        ...example('export-orders'),
      ],
      { cwd },
    );
    expect(JSON.parse(stdout).steps[1]).toMatchObject({
      success: true,
      itemsRead: 17,
      itemsWritten: 16,
      itemsFiltered: 1,
    });
    expect(readFileSync(join(cwd, 'orders.csv'), 'utf8')).toMatch(
      /^\ufeffOrder,Placed,Total\r?\n984,2026-02-11T00:00:00.000Z,1052.88/,
    );
    expect(existsSync(join(cwd, '.towpath'))).toBe(false);
  });
});
