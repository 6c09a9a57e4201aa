// What must hold in every kind of project.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { olderTemporal, scratch } from '../embedded/commands.js';
import { ROOT, serverEnv } from '../support/cli.js';
import { createDatabase, type TestDatabase } from '../support/database.js';
import { unique, until } from '../support/engine.js';
import { temporalBinary } from '../support/temporal.js';
import { cleanEnv, type Project } from './project.js';

export function testCommonRows({ cwd, path, extension, exec, must, node, cli }: Project) {
  let database: TestDatabase;
  let dev: ReturnType<typeof spawn>;
  let said = '';
  const devSays = (text: string) => expect.poll(() => said, { timeout: 90_000 }).toContain(text);
  const towpath = (words: string, options = {}) => exec([...cli, ...words.split(' ')], options);
  const bugLine = () =>
    fs
      .readFileSync(path(`src/jobs.${extension}`), 'utf8')
      .split('\n')
      .findIndex((line) => line.includes('// The bug')) + 1;

  // The servers are named in .env alone. `dev` is the only worker, so each job below runs the code that it has loaded.
  beforeAll(async () => {
    database = await createDatabase();
    const env = { ...serverEnv(database.url, unique('queue')), TEMPORAL_NAMESPACE: unique('project') };
    // The projects' jobs have the same names.
    await must([
      temporalBinary(),
      'operator',
      'namespace',
      'create',
      '-n',
      env.TEMPORAL_NAMESPACE,
      '--address',
      env.TEMPORAL_ADDRESS,
    ]);
    fs.writeFileSync(
      path('.env'),
      Object.entries(env)
        .map(([name, value]) => `${name}=${value}\n`)
        .join(''),
    );
    dev = spawn(cli[0], [cli[1], 'dev'], { cwd, env: cleanEnv() });
    for (const stream of [dev.stdout, dev.stderr]) stream.setEncoding('utf8').on('data', (text) => (said += text));
    await until(() => said.includes('Ready.') || (dev.exitCode !== null && Promise.reject(new Error(said))));
  });
  afterAll(async () => {
    if (dev?.exitCode === null && dev.kill('SIGINT')) await once(dev, 'close');
    await database?.drop();
  });

  test("the README's import exits 0 on local servers, with an older temporal on the path", async () => {
    const folder = scratch();
    fs.copyFileSync(`${ROOT}examples/product-import/products.csv`, `${folder}/products.csv`);
    const env = { PATH: `${olderTemporal()}:${process.env.PATH}`, TEMPORAL_CLI_PATH: '' };
    const { status, stderr } = await towpath('import products.csv --table products --create', { cwd: folder, env });
    expect([status, stderr]).toEqual([0, expect.stringContaining('(local, in .towpath)')]);
    expect(stderr).not.toMatch(/^ +at |Passing over|Warning/m);
    expect(fs.readFileSync(`${folder}/.towpath/temporal/server-version`, 'utf8')).toBe('1.31\n');
  });

  test('a job goes to the database of .env, takes several statements, and is told of a misspelt column', async () => {
    const { status, stdout, stderr } = await towpath('run load batch=1');
    expect([status, stderr]).toEqual([0, expect.stringContaining('(from DATABASE_URL in .env)')]);
    expect(stderr + said).not.toContain(new URL(database.url).password);
    expect(stdout).toMatch(/load +completed +2 +1 +0 +1\n[^]*"qyt".* Did you mean "qty"\?/);
    expect((await database.pool.query('select name from items')).rows).toEqual([{ name: 'bolt' }]);
  });

  test('a bug has its file and line in run, status and the log', async () => {
    const frame = `addUp (src/jobs.${extension}:${bugLine()})`;
    const { status, stdout } = await towpath('run buggy');
    expect([status, stdout]).toEqual([1, expect.stringContaining(frame)]);
    expect((await towpath(`status ${/execution (\d+)/.exec(stdout)[1]}`)).stdout).toContain(frame);
    await devSays(frame);
  });

  test('a view with a cost for each query is read in few queries, under a bar that fits 80 columns', async () => {
    const { stdout, stderr } = await exec([
      node,
      '-r',
      `${ROOT}test/projects/shared/terminal.cjs`,
      cli[1],
      'run',
      'view',
    ]);
    expect(stdout).toMatch(/read +completed +4,000 /);
    // Four full pages, and some to begin with and to learn the cost. Halving took thousands.
    expect(Number((await database.pool.query('select last_value from queries')).rows[0].last_value)).toBeLessThan(25);
    const bars = stderr.split(/\r.\[K|\n/).filter((line) => /[█░]/.test(line));
    expect(bars.filter((line) => line.length > 79)).toEqual([]);
    expect(bars).toContainEqual(expect.stringMatching(/\d+% .* left$/));
  });

  test('a program starts a job by name without its code, on one copy of towpath, and ends by itself', async () => {
    expect(JSON.parse(await must([node, '--env-file=.env', 'web.cjs']))).toEqual({
      isOneCopy: true,
      wrong: expect.stringContaining('Parameter "batch" of job "load" is wrong'),
      status: 'completed',
    });
  });

  test('dev outlives a broken edit of an imported file, and runs the mended one', async () => {
    const file = path(`src/greeting.${extension}`);
    const before = fs.readFileSync(file, 'utf8');
    onTestFinished(() => void fs.writeFileSync(file, before));
    fs.writeFileSync(file, '\nexport const greeting = ;');
    await devSays(`src/greeting.${extension} line 2: `);
    fs.writeFileSync(file, before.replace('first', 'second'));
    await devSays('Reloaded.');
    expect((await towpath('run greet')).status).toBe(0);
    await devSays('Hello, second');
    dev.kill('SIGINT');
    expect(await once(dev, 'close')).toEqual([0, null]);
    expect(said).not.toContain('Warning');
  });

  return { towpath, bugLine };
}

/** Compiles the project, with a file in it whose item has a misspelt column. Nothing else may be wrong. */
export async function expectOnlyMisspelling({ path, exec }: Project, ...flags: string[]) {
  fs.writeFileSync(
    path('misspelt.ts'),
    `import { integer, pgTable, text } from 'drizzle-orm/pg-core';
    import { arrayReader, defineJob, tableWriter } from 'towpath';
    const items = pgTable('items', { name: text().notNull(), qty: integer() });
    defineJob('a').step('b', (step) => step.readFrom(arrayReader([{ name: 'bolt', qyt: 1 }])).writeTo(tableWriter(items)));`,
  );
  const { stdout } = await exec([process.execPath, 'node_modules/typescript/bin/tsc', ...flags]);
  fs.rmSync(path('misspelt.ts'));
  expect(stdout.match(/^\S.*error TS/gm)).toEqual([expect.stringMatching(/^misspelt\.ts\(4,/)]);
  expect(stdout).toContain('Did you mean qty?');
}
