// Upgrades from a real earlier release, which it builds from git. That takes minutes, so it is a command of its own.
// npm run test:upgrade -- <the release's commit>
import assert from 'node:assert/strict';
import { type ChildProcess, execSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { withoutServers } from '../support/environment.js';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const [commit = 'b97e096'] = process.argv.slice(2);
const ROWS = 3000;
const NUMBERS = Array.from({ length: ROWS }, (_, n) => String(n + 1));

/** The slow job's table has no key, and says which release wrote each row. */
const CONFIG = `
  import { appendFileSync } from 'node:fs';
  import { sql } from 'drizzle-orm';
  import { integer, pgTable, text } from 'drizzle-orm/pg-core';
  import { csvReader, defineJob, tableWriter } from 'towpath';
  const by = process.env.RELEASE;
  const slow = defineJob('slow')
    .step('create', (step) => step.execute(({ db }) => db.execute(sql\`create table slow (n integer, by text)\`)))
    .step('load', (step) => step
      .readFrom(csvReader('part-*.csv', { map: (row) => ({ n: row.integer('n'), by }) }))
      .processWith((item) => (appendFileSync(by + '.rows', 'x'), item))
      .writeTo(tableWriter(pgTable('slow', { n: integer(), by: text() })))
      .throttle({ perSecond: 40 }).parallel(4));
  const tick = defineJob('tick').step('tick', (step) => step.execute(() => appendFileSync(by + '.ticks', 'x')));
  export default { jobs: [slow, tick.cron('*/3 * * * * *')], sliceDuration: '1s' };`;

const folder = mkdtempSync(join(tmpdir(), 'towpath-upgrade-'));
const homes = { old: join(folder, 'old'), new: ROOT };
const running = new Set<ChildProcess>();

function project(name: string) {
  const cwd = join(folder, name);
  mkdirSync(cwd);
  symlinkSync(join(ROOT, 'node_modules'), join(cwd, 'node_modules'));
  writeFileSync(join(cwd, 'towpath.config.ts'), CONFIG);
  writeFileSync(join(cwd, 'in.csv'), `n\n${NUMBERS.join('\n')}\n`);
  // A partition each, so that both workers get some.
  for (const part of [0, 1, 2, 3])
    writeFileSync(join(cwd, `part-${part}.csv`), `n\n${NUMBERS.filter((n) => Number(n) % 4 === part).join('\n')}\n`);
  for (const file of ['old.rows', 'new.rows', 'old.ticks', 'new.ticks']) writeFileSync(join(cwd, file), '');
  const outputs = [];
  const read = (file: string) => readFileSync(join(cwd, file), 'utf8');

  function start(release: keyof typeof homes, words: string) {
    // The old release fetches the Temporal that it always did, into a cache of the rehearsal's own.
    const env = { ...withoutServers(), XDG_CACHE_HOME: folder, RELEASE: release };
    const child = spawn(process.execPath, [join(homes[release], 'dist/cli/main.js'), ...words.split(' ')], {
      cwd,
      env,
    });
    let output = '';
    for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (output += text));
    running.add(child);
    outputs.push(() => `${release} ${words}:\n${output}`);
    const closed = once(child, 'close').finally(() => running.delete(child));
    const ends = async (status = 0) => assert.equal((await closed)[0], status, `${release} ${words}:\n${output}`);
    return { ends, output: () => output, stop: () => (child.kill(), ends()) };
  }

  /** Waits until a file of marks has grown. */
  async function more(file: string, by = 1) {
    const wanted = read(file).length + by;
    for (const end = Date.now() + 60_000; read(file).length < wanted; await sleep(100))
      assert(Date.now() < end, [`${file} has not grown.`, ...outputs.map((output) => output())].join('\n'));
  }
  const rows = (file: string) =>
    read(file)
      .trim()
      .split(/\r?\n/)
      .slice(1)
      .map((line) => line.split(','));
  return { start, more, rows };
}

async function rehearse(isBeside: boolean) {
  const { start, more, rows } = project(isBeside ? 'beside' : 'alone');
  const oldWorker = start('old', 'worker');
  await more('old.ticks');
  await start('old', 'import in.csv --table half --create --limit 1000').ends(130);
  await start('old', 'import in.csv --table whole --create --key n').ends();
  await start('old', 'export out.csv --table whole --limit 1000').ends(130);
  await start('old', 'run slow --detach').ends();
  await more('old.rows', 100);
  // As the last to leave, it stops the local servers too.
  if (!isBeside) await oldWorker.stop();

  const newWorker = start('new', 'worker');
  await more('new.rows', 100);
  await start('new', 'import in.csv --table half --create').ends();
  await start('new', 'export out.csv --table whole').ends();
  if (isBeside) {
    await Promise.all([more('old.rows', 100), more('new.rows', 100)]);
    await oldWorker.stop();
  }
  await Promise.all([start('new', 'run slow').ends(), more('new.ticks', 2)]);
  for (const table of ['half', 'slow']) await start('new', `export ${table}.csv --table ${table}`).ends();
  await newWorker.stop();

  for (const file of ['half.csv', 'out.csv', 'slow.csv'])
    assert.deepEqual(
      rows(file)
        .map(([n]) => n)
        .sort((a, b) => Number(a) - Number(b)),
      NUMBERS,
      file,
    );
  assert.deepEqual(new Set(rows('slow.csv').map(([, by]) => by)), new Set(['old', 'new']));
  for (const worker of [oldWorker, newWorker])
    assert.doesNotMatch(worker.output(), /"level":"error"|error:|interrupted/);
  console.log(
    `With the old worker ${isBeside ? 'still running' : 'stopped'}: every row arrived once, and the schedule went on.`,
  );
}

try {
  mkdirSync(homes.old);
  execSync(`git archive ${commit} | tar -x -C "$OLD"`, { cwd: ROOT, env: { ...process.env, OLD: homes.old } });
  execSync('npm ci --prefer-offline --no-audit --no-fund && node scripts/build.js', {
    cwd: homes.old,
    stdio: 'inherit',
  });
  for (const isBeside of [false, true]) await rehearse(isBeside);
} finally {
  await Promise.all([...running].map((child) => child.kill() && once(child, 'close')));
  rmSync(folder, { recursive: true, force: true });
}
