// Many small jobs, all started at once on one worker, by towpath or as bare workflows.
import { randomUUID } from 'node:crypto';
import { fileURLToPath } from 'node:url';
import { Client, Connection } from '@temporalio/client';
import { DefaultLogger, NativeConnection, Runtime, Worker } from '@temporalio/worker';
import pg from 'pg';
import { createClient, createWorker } from 'towpath';
import { printSample, type Sample, timed } from './stopwatch.js';
import config from './towpath.config.js';

const [JOBS, ROWS] = [200, 100];

function timeAll(run: (first: number) => Promise<unknown>): Promise<Sample> {
  return timed(() => Promise.all(Array.from({ length: JOBS }, (_, job) => run(job * ROWS))));
}

async function towpath(): Promise<Sample> {
  const [worker, client] = [await createWorker(config), createClient(config)];
  const run = async (first: number): Promise<void> => {
    const { error } = await client.run('small', { first, rows: ROWS });
    if (error) throw new Error(error.message);
  };
  return worker.runUntil(() => timeAll(run)).finally(() => client.close());
}

async function bare(): Promise<Sample> {
  Runtime.install({ logger: new DefaultLogger('ERROR') });
  const [address, taskQueue] = [process.env.TEMPORAL_ADDRESS, 'bare'];
  const pool = new pg.Pool({ connectionString: process.env.DATABASE_URL });
  const load = async (first: number): Promise<void> => {
    await pool.query(`insert into cells select $1 + n, 'x' from generate_series(0, ${ROWS - 1}) n`, [first]);
  };
  const connection = await NativeConnection.connect({ address });
  const workflowsPath = fileURLToPath(new URL('bare-workflow.js', import.meta.url));
  const worker = await Worker.create({ connection, taskQueue, workflowsPath, activities: { load } });
  const { workflow } = new Client({ connection: await Connection.connect({ address }) });
  return worker
    .runUntil(() =>
      timeAll((first) => workflow.execute('bare', { taskQueue, workflowId: randomUUID(), args: [first] })),
    )
    .finally(() => Promise.all([pool.end(), connection.close()]));
}

printSample(await (process.argv[2] === 'bare' ? bare() : towpath()));
