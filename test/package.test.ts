// The tarball as users get it. Its dependencies are linked in from this checkout, to keep the test quick.
import { execFile } from 'node:child_process';
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { homedir, tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { ROOT, serverEnv } from './support/cli.js';
import { createDatabase } from './support/database.js';
import { unique } from './support/engine.js';

const run = promisify(execFile);
const app = mkdtempSync(join(tmpdir(), 'towpath-app-'));
const installed = join(app, 'node_modules/towpath');
const manifest = JSON.parse(readFileSync(`${ROOT}package.json`, 'utf8'));
const tarball = join(app, `towpath-${manifest.version}.tgz`);

beforeAll(async () => {
  await run('npm', ['pack', '--ignore-scripts', '--pack-destination', app], { cwd: ROOT });
  mkdirSync(installed, { recursive: true });
  await run('tar', ['-xzf', tarball, '-C', installed, '--strip-components=1']);
  // No optional dependency: this is a production install without the local servers.
  for (const name of [...Object.keys({ ...manifest.dependencies }), 'drizzle-orm', 'zod']) {
    const link = join(app, 'node_modules', name);
    mkdirSync(dirname(link), { recursive: true });
    symlinkSync(`${ROOT}node_modules/${name}`, link);
  }
});
afterAll(() => rmSync(app, { recursive: true }));

async function servers() {
  const database = await createDatabase();
  onTestFinished(database.drop);
  return { database, env: { ...process.env, ...serverEnv(database.url, unique('queue')) } };
}

test('publint and attw pass', async () => {
  const passes = (tool, ...args) =>
    run(`${ROOT}node_modules/.bin/${tool}`, args, { env: { ...process.env, NO_COLOR: '1' } }).catch((error) => error);
  expect((await passes('publint', 'run', tarball, '--strict')).stdout).toContain('All good!');
  const attw = await passes('attw', tarball);
  expect(attw.code, attw.stdout).toBeUndefined();
});

test('no file holds a path of the machine that built it', () => {
  const files = readdirSync(installed, { recursive: true }).filter((file) => statSync(join(installed, file)).isFile());
  expect(files).toContain('dist/workflow-bundle.js');
  const paths = [ROOT, dirname(realpathSync(`${ROOT}node_modules`)) + '/', `${homedir()}/`];
  const decoded = (text) => text.replace(/base64,([\w+/=]+)/g, (_, data) => Buffer.from(data, 'base64').toString());
  expect(
    files.filter((file) => paths.some((path) => decoded(readFileSync(join(installed, file), 'utf8')).includes(path))),
  ).toEqual([]);
});

test("the README's job runs from the tarball, in a folder with no package.json and no local servers", async () => {
  const { database, env } = await servers();
  const readme = readFileSync(`${ROOT}README.md`, 'utf8');
  writeFileSync(join(app, 'towpath.config.ts'), /^```ts\n([^]*?)^```/m.exec(readme)[1]);
  await database.pool.query('create table products (name text, price numeric)');
  writeFileSync(join(app, 'products.csv'), readFileSync(`${ROOT}examples/product-import/products.csv`));
  const args = [
    join(installed, manifest.bin.towpath),
    ...`${/^npx towpath (run .*?)\s*(#.*)?$/m.exec(readme)[1]} --worker --json`.split(' '),
  ];

  const { stdout } = await run(process.execPath, args, { cwd: app, env });
  expect(JSON.parse(stdout).steps).toContainEqual(expect.objectContaining({ itemsWritten: 4, errorsSkipped: 1 }));
  expect((await database.pool.query('select from products')).rowCount).toBe(4);

  const refused = await run(process.execPath, args, { cwd: app, env: { ...env, DATABASE_URL: '' } }).catch(
    (error) => error,
  );
  expect([refused.code, refused.stderr]).toEqual([2, expect.stringContaining('DATABASE_URL')]);
  expect(existsSync(join(app, '.towpath'))).toBe(false);
});

test("starting a job, and --help, load none of the worker's code", async () => {
  const { env } = await servers();
  writeFileSync(
    join(app, 'watch.cjs'),
    "process.on('exit', () => console.log('worker loaded:', Object.keys(require.cache).some((path) => /@temporalio.(worker|core-bridge)/.test(path))));",
  );
  const script = (action) => `
    const { createClient, createWorker, defineJob } = await import('towpath');
    const job = defineJob('${unique('job')}').step('step', (step) => step.execute(() => {}));
    ${action}`;
  const loads = async (...args) =>
    /worker loaded: (\w+)/.exec(
      (await run(process.execPath, ['-r', './watch.cjs', ...args], { cwd: app, env })).stdout,
    )[1];
  const evaluates = (action) => loads('--input-type=module', '-e', script(action));

  expect(await evaluates('const client = createClient(); await client.start(job); await client.close();')).toBe(
    'false',
  );
  expect(await loads(join(installed, manifest.bin.towpath), '--help')).toBe('false');
  expect(await evaluates('await (await createWorker({ jobs: [job] })).shutdown();')).toBe('true');
});

test('a CommonJS program imports and exports on the servers of its environment, and then ends by itself', async () => {
  const { env } = await servers();
  const table = unique('stock');
  writeFileSync(join(app, 'stock.csv'), 'id,qty\n1,5\n');
  const script = `const { importFile, exportTable } = require('towpath');
    importFile('stock.csv', { table: '${table}', create: true }).then(() => exportTable('stock.jsonl', { table: '${table}' }));`;
  await run(process.execPath, ['-e', script], { cwd: app, env });
  expect(readFileSync(join(app, 'stock.jsonl'), 'utf8')).toBe('{"id":"1","qty":"5"}\n');
});

test.each([
  ['mysql://user:hunter2@127.0.0.1:1/shop', 'npm install mysql2'],
  ['sqlite:shop.db', 'npm install better-sqlite3@12'],
])('%s names the package that it needs, which no one else has to install', async (url, way) => {
  const env = { ...process.env, DATABASE_URL: url };
  const { code, stderr } = await run(process.execPath, [join(installed, manifest.bin.towpath), 'migrate'], {
    cwd: app,
    env,
  }).catch((error) => error);
  expect([code, stderr, stderr.includes('hunter2')]).toEqual([2, expect.stringContaining(way), false]);
});

test('a CommonJS program imports into SQLite, and then ends by itself', async () => {
  const link = join(app, 'node_modules/better-sqlite3');
  symlinkSync(`${ROOT}node_modules/better-sqlite3`, link);
  onTestFinished(() => rmSync(link));
  writeFileSync(join(app, 'parts.csv'), 'id,qty\n1,5\n');
  const script = `require('towpath').importFile('parts.csv', { table: 'parts', create: true }).then(({ status }) => console.log(status));`;
  const env = { ...process.env, ...serverEnv('sqlite:parts.db', unique('queue')) };
  expect((await run(process.execPath, ['-e', script], { cwd: app, env })).stdout).toBe('completed\n');
});
