// Opens what each release stored, and resumes its failed runs. RECORD=1 writes the current version's, if it is missing.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { migrationScript } from '../../src/databases/postgres/store/migrate.js';
import { createHandler } from '../../src/index.js';
import { ROOT } from '../support/cli.js';
import { createDatabase } from '../support/database.js';
import { collect, startEngine } from '../support/engine.js';
import { scratchFolder } from '../support/tables.js';
import { restoreFiles, saveFixture } from './fixture-folder.js';
import { BUSINESS_TABLES, NUMBERS, SKIPPED, storedJobs, writeInputs } from './stored-runs.js';

const RELEASES = `${ROOT}test/fixtures/releases`;
const { version } = JSON.parse(readFileSync(`${ROOT}package.json`, 'utf8'));
const TABLES = [
  'jobs',
  'instances',
  'executions',
  'step_executions',
  'steps',
  'step_exceptions',
  'claims',
  'checkpoints',
];
const KEPT = NUMBERS.filter((n) => n !== SKIPPED);

/** The jobs name their files by relative paths. */
async function scene(sql: string) {
  const { url, pool, drop } = await createDatabase();
  onTestFinished(drop);
  await pool.query(sql);
  process.chdir(scratchFolder());
  onTestFinished(() => process.chdir(ROOT));
  const engine = await startEngine({ database: url });
  onTestFinished(() => engine.stop());
  return {
    run: engine.run,
    client: engine.client,
    column: async (text, values?) => (await pool.query({ text, values, rowMode: 'array' })).rows.flat(),
  };
}

async function recordRelease(folder: string) {
  const { run, column } = await scene(`${BUSINESS_TABLES} insert into source select generate_series(1, 12), 1`);
  writeInputs();
  for (const job of storedJobs({ isFailing: true })) expect((await run(job)).error.message).toContain('planned');
  // What tells of the machine that made it.
  await column("update towpath.steps set worker = 'worker'");
  await column("update towpath.step_exceptions set stack = 'stack'");

  const inserts = [];
  for (const table of ['loaded', 'source', ...TABLES.map((name) => `towpath.${name}`)]) {
    const [rows] = await column(`select quote_literal(coalesce(json_agg(t), '[]')) from ${table} t`);
    inserts.push(
      `insert into ${table} overriding system value select * from json_populate_recordset(null::${table}, ${rows});`,
    );
  }
  const sequence =
    "select setval(pg_get_serial_sequence('towpath.executions', 'id'), max(id)) from towpath.executions;";
  saveFixture(
    folder,
    [migrationScript('towpath', ['audit', 'checkpoints']), BUSINESS_TABLES, ...inserts, sequence, ''].join('\n'),
  );
}

test('this version has its fixture', async () => {
  const folder = join(RELEASES, version);
  if (process.env.RECORD && !existsSync(`${folder}/store.sql`)) await recordRelease(folder);
  expect(readdirSync(folder).filter((name) => name.includes('.'))).toEqual(['files.json', 'store.sql']);
});

test.each(existsSync(RELEASES) ? readdirSync(RELEASES) : [])(
  'the failed runs that %s stored resume, with every record once',
  async (release) => {
    const { run, client, column } = await scene(readFileSync(join(RELEASES, release, 'store.sql'), 'utf8'));
    restoreFiles(join(RELEASES, release));
    const stored = await column('select name from towpath.jobs');
    const jobs = storedJobs({ isFailing: false }).filter(({ name }) => stored.includes(name));
    expect(jobs).toHaveLength(stored.length);

    for (const job of jobs) {
      const result = await run(job);
      expect(result).toMatchObject({
        name: job.name,
        success: true,
        steps: [{}, { itemsRead: 12, itemsWritten: 11, errorsSkipped: 1 }],
      });
      expect(await collect(client.rejects(result.executionId))).toHaveLength(1);
      const page = createHandler(client, { page: true });
      expect((await page(new Request(`http://localhost/ui/runs/${result.executionId}/rejects`))).status).toBe(200);
      const name = job.name.replace('stored-', '');
      if (!name.startsWith('to-'))
        expect(await column('select n from loaded where job = $1 order by n', [name])).toEqual(KEPT);
    }

    const lines = (file) => readFileSync(file, 'utf8').trim().split(/\r?\n/);
    expect(lines('out.csv')).toEqual(['n', ...KEPT.map(String)]);
    expect(lines('out.jsonl').map((line) => JSON.parse(line).n)).toEqual(KEPT);
    expect(lines('sent.txt').flatMap((line) => line.split(' ')[1].split(',').map(Number))).toEqual(KEPT);
    expect(await column('select n from source where version = 2 order by n')).toEqual(KEPT);
    // The record that failed has come again under the key that it had.
    expect([lines('keys.txt').length, new Set(lines('keys.txt')).size]).toEqual([jobs.length * 2, jobs.length]);
  },
);
