// As store.test.ts, on every database and for what came after 0.1.0.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { customWriter, defineJob } from '../../src/index.js';
import { ROOT } from '../support/cli.js';
import { createDatabase } from '../support/database.js';
import { DIALECT } from '../support/dialect.js';
import { poolOn } from '../support/dialects.js';
import { collect, startEngine } from '../support/engine.js';
import { scratchFolder } from '../support/tables.js';
import { dump, restore } from './dumps.js';
import { restoreFiles, saveFixture } from './fixture-folder.js';
import { flowJobs, FORMATS, laterJobs, TABLES, writeInputs } from './later-runs.js';
import { NUMBERS, SKIPPED } from './stored-runs.js';

const RELEASES = `${ROOT}test/fixtures/releases`;
const { version } = JSON.parse(readFileSync(`${ROOT}package.json`, 'utf8'));
const fixtureOf = (release: string) => `${RELEASES}/${release}/${DIALECT}`;
const KEPT = NUMBERS.filter((n) => n !== SKIPPED);

/** The jobs name their files by relative paths. */
async function scene(fill) {
  const database = await createDatabase();
  onTestFinished(database.drop);
  const url = (await fill(database)) ?? database.url;
  const pool = poolOn(url);
  onTestFinished(() => pool.end());
  process.chdir(scratchFolder());
  onTestFinished(() => process.chdir(ROOT));
  const engine = await startEngine({ database: url });
  onTestFinished(() => engine.stop());
  const column = async (text) => (await pool.query(text)).rows.map((row) => Object.values(row)[0]);
  return { run: engine.run, client: engine.client, url, column };
}

async function record(folder: string) {
  const { run, url, column } = await scene(async ({ pool }) => {
    for (const statement of TABLES) await pool.query(statement);
  });
  await writeInputs(run);
  for (const job of [...laterJobs({ isFailing: true }), ...flowJobs({ isFailing: true })])
    expect((await run(job)).error.message).toContain('planned');
  // What tells of the machine that made it.
  await column("update towpath.steps set worker = 'worker'");
  await column("update towpath.step_exceptions set stack = 'stack'");
  saveFixture(folder, dump(url));
}

test('this version has its fixture', async () => {
  if (process.env.RECORD && !existsSync(fixtureOf(version))) await record(fixtureOf(version));
  expect(readdirSync(fixtureOf(version))).toEqual(['files.json', 'store.sql']);
});

test.each(readdirSync(RELEASES).filter((release) => existsSync(fixtureOf(release))))(
  'the failed runs that %s stored resume, with every record once',
  async (release) => {
    const sql = readFileSync(`${fixtureOf(release)}/store.sql`, 'utf8');
    const { run, client, column } = await scene(({ url }) => restore(url, sql));
    restoreFiles(fixtureOf(release));
    const stored = await column('select name from towpath.jobs');
    const loaded = (job) =>
      column(`select n from loaded where job = '${job.name.slice(DIALECT.length + 1)}' order by n`);

    const jobs = laterJobs({ isFailing: false }).filter(({ name }) => stored.includes(name));
    for (const job of jobs) {
      const { name } = job;
      const result = await run(job);
      const totals = name === `${DIALECT}-destinations` && { totals: { sum: '76' } };
      expect(result, result.error?.message).toMatchObject({
        name,
        success: true,
        steps: [{}, { itemsRead: 12, itemsWritten: 11, ...totals }],
      });
      expect(await collect(client.rejects(result.executionId))).toHaveLength(1);
      if (!name.startsWith(`${DIALECT}-to-`)) expect(await loaded(job), name).toEqual(KEPT);
    }
    for (const job of flowJobs({ isFailing: false }))
      expect([(await run(job)).status, await loaded(job)]).toEqual(['completed', NUMBERS]);

    // The skipped record might have been any row's, so none is taken for missing.
    const tables = { replaced: KEPT, second: KEPT, pruned: [...KEPT, 99] };
    for (const [table, rows] of Object.entries(tables))
      expect(await column(`select n from ${table} order by n`)).toEqual(rows);
    for (const [ending, [reader]] of Object.entries(FORMATS)) {
      const found = [];
      const writer = customWriter((items) => void found.push(...items.map(({ n }) => n)));
      await run(
        defineJob(`read-${ending}`).step('read', (step) => step.readFrom(reader(`out.${ending}`)).writeTo(writer)),
      );
      expect(found, ending).toEqual(KEPT);
    }
    // The record that failed has come again under the key that it had.
    const keys = readFileSync('keys.txt', 'utf8').trim().split('\n');
    expect([keys.length, new Set(keys).size]).toEqual([jobs.length * 2, jobs.length]);
  },
);
