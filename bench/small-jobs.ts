// Small jobs, all started at once on one worker. Takes how many, and their rows.
import { createClient, createWorker } from 'towpath';
import { printSample, timed } from './stopwatch.js';
import config from './towpath.config.js';

const [jobs = 0, rows = 0] = process.argv.slice(2).map(Number);
const [worker, client] = [await createWorker(config), createClient(config)];

async function run(job: number): Promise<void> {
  const { error } = await client.run('small', { first: job * rows, rows });
  if (error) throw new Error(error.message);
}

const sample = await worker.runUntil(() =>
  timed(() => Promise.all(Array.from({ length: jobs }, (_, job) => run(job)))),
);
await client.close();
printSample(sample);
