// Workflows without towpath, all started at once on one worker. Takes how many, their rows, their idle
// activities, and a file to load in place of the rows.
import { randomUUID } from 'node:crypto';
import { createReadStream, existsSync, writeFileSync } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { fileURLToPath } from 'node:url';
import { Client, Connection } from '@temporalio/client';
import { bundleWorkflowCode, DefaultLogger, NativeConnection, Runtime, Worker } from '@temporalio/worker';
import pg from 'pg';
import { from as copyFrom } from 'pg-copy-streams';
import type { Activities } from './bare-workflow.js';
import { printSample, timed } from './stopwatch.js';

const [jobs = 0, rows = 0, more = 0] = process.argv.slice(2).map(Number);
const file = process.argv[5];
const path = (name: string): string => fileURLToPath(new URL(name, import.meta.url));

Runtime.install({ logger: new DefaultLogger('ERROR') });
// A call for no workflows makes the bundle, as towpath's build does.
const codePath = path('bare-bundle.js');
if (jobs === 0 || !existsSync(codePath)) {
  const { code } = await bundleWorkflowCode({
    workflowsPath: path('bare-workflow.js'),
    webpackConfigHook: (config) => ({ ...config, devtool: 'inline-nosources-cheap-source-map' }),
  });
  writeFileSync(codePath, code);
}

const [address, taskQueue] = [process.env.TEMPORAL_ADDRESS, 'bare'];
const pool = new pg.Pool({ connectionString: process.env.DATABASE_URL });
async function copy(from: string): Promise<void> {
  const client = await pool.connect();
  await pipeline(createReadStream(from), client.query(copyFrom('copy products from stdin (format csv, header)')));
  client.release();
}
const activities: Activities = {
  async load(first, count) {
    if (file) return copy(file);
    await pool.query(`insert into cells select $1 + n, 'x' from generate_series(0, $2::int - 1) n`, [first, count]);
  },
  nothing: () => Promise.resolve(),
};
const connection = await NativeConnection.connect({ address });
const worker = await Worker.create({ connection, taskQueue, workflowBundle: { codePath }, activities });
const { workflow } = new Client({ connection: await Connection.connect({ address }) });
const run = (job: number): Promise<unknown> =>
  workflow.execute('bare', { taskQueue, workflowId: randomUUID(), args: [job * rows, rows, more] });
const sample = await worker.runUntil(() =>
  timed(() => Promise.all(Array.from({ length: jobs }, (_, job) => run(job)))),
);
await Promise.all([pool.end(), connection.close()]);
printSample(sample);
