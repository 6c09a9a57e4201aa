// Runs small jobs on one worker for a long time, and fails unless what the worker holds stays level. Linux only.
// npm run soak:worker -- --minutes 30
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import pg from 'pg';
import { acquireServers } from '../../dist/embedded/index.js';
import { createClient } from '../../dist/index.js';
import { preferPip } from '../../scripts/prefer-pip.js';

const minutes = Number(parseArgs({ options: { minutes: { type: 'string', default: '30' } } }).values.minutes);
assert(minutes > 0, '--minutes takes a number.');
const SPANS = 6;
const EXPECTED = { load: 'completed', export: 'completed', fails: 'failed', flow: 'completed' };
/** How much more the last span may hold than the third, by when caches have filled. */
const SLACK = { memoryMB: 15, descriptors: 3, connections: 2, threads: 2 };
const here = (path: string) => fileURLToPath(new URL(path, import.meta.url));

preferPip();
const cwd = mkdtempSync(join(tmpdir(), 'towpath-soak-'));
writeFileSync(join(cwd, 'numbers.csv'), `n\n${Array.from({ length: 100 }, (_, n) => n).join('\n')}\nbad\n`);
const servers = await acquireServers({ postgres: true, temporal: true, ephemeral: true });
const database = new pg.Client(servers.databaseUrl);
await database.connect();
await database.query('create table numbers (n integer primary key)');
const worker = spawn(
  process.execPath,
  [here('../../dist/cli/main.js'), 'worker', '--config', here('worker.config.ts')],
  {
    cwd,
    env: {
      ...process.env,
      DATABASE_URL: servers.databaseUrl,
      TEMPORAL_ADDRESS: servers.temporalAddress,
      PGAPPNAME: 'soaked',
    },
    stdio: 'ignore',
  },
);
const client = createClient({ database: servers.databaseUrl, temporal: { address: servers.temporalAddress } });

async function sample() {
  const status = readFileSync(`/proc/${worker.pid}/status`, 'utf8');
  const field = (name: string) => Number(new RegExp(`${name}:\\s*(\\d+)`).exec(status)[1]);
  return {
    memoryMB: Math.round(field('VmRSS') / 1024),
    descriptors: readdirSync(`/proc/${worker.pid}/fd`).length,
    connections: (await database.query("select from pg_stat_activity where application_name = 'soaked'")).rowCount,
    threads: field('Threads'),
  };
}

try {
  const spans = [];
  for (let jobs = 0; spans.length < SPANS;) {
    const samples = [];
    for (const end = Date.now() + (minutes * 60_000) / SPANS; Date.now() < end; await sleep(500)) {
      const results = await Promise.all(Object.keys(EXPECTED).map((job) => client.run(job, {}, { fromStart: true })));
      assert.deepEqual(Object.fromEntries(results.map(({ name, status }) => [name, status])), EXPECTED);
      jobs += results.length;
      samples.push(await sample());
    }
    const median = (key: string) => samples.map((one) => one[key]).sort((a, b) => a - b)[samples.length >> 1];
    spans.push({ jobs, ...Object.fromEntries(Object.keys(SLACK).map((key) => [key, median(key)])) });
    console.log(spans.at(-1));
  }
  assert(spans[0].connections > 0, "The worker's connections were not found.");
  const grown = Object.keys(SLACK).filter((key) => spans.at(-1)[key] > spans[2][key] + SLACK[key]);
  assert.deepEqual(grown, [], `These have grown: ${grown.join(', ')}.`);
  console.log('All stayed level.');
} finally {
  await Promise.all([client.close(), database.end(), worker.kill() && once(worker, 'exit')]);
  await servers.release();
  rmSync(cwd, { recursive: true });
}
