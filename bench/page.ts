// Each page on a store that has only one run, and on one that has 100,000 and a million rejects. Prints a table.
import { writeFileSync } from 'node:fs';
import pg from 'pg';
import { type Client, createClient, createHandler, createWorker, csvReader, customWriter, defineJob } from 'towpath';
import { dataPath } from './data.js';
import { median } from './report.js';

const MILLION = Number(process.env.BENCH_MILLION ?? 1_000_000);
const [JOBS, REQUESTS] = [10, 100];

const jobs = Array.from({ length: JOBS }, (_, at) =>
  defineJob(`job-${at}`).step('import', (step) =>
    step
      .readFrom(({ params }) =>
        csvReader(String(params.file), { header: 1, map: (row) => [row.decimal('price'), row.day('day')] }),
      )
      .writeTo(customWriter(() => undefined))
      .skip({ max: MILLION }),
  ),
);

/** A store with a real run, in which all of `count` records are bad: one in 10,000 for another reason than the rest. */
async function storeWith(schema: string, count: number): Promise<Client> {
  const file = dataPath(`${schema}.csv`);
  const lines = Array.from({ length: count }, (_, n) =>
    n % 10_000 === 9 ? `SKU-${n},1.50,soon\n` : `SKU-${n},ask,2026-01-31\n`,
  );
  writeFileSync(file, `sku,price,day\n${lines.join('')}`);
  const config = { jobs, store: { schema }, taskQueue: schema };
  const client = createClient(config);
  const { error } = await (await createWorker(config)).runUntil(() => client.run('job-0', { file }));
  if (error) throw new Error(error.message);
  return client;
}

/** Copies of the first run without its chunks, five minutes apart, of which one in 1,000 failed. */
const moreRuns = (count: number): string => `set search_path = page_large;
  insert into jobs (name) select 'job-' || n from generate_series(1, ${JOBS - 1}) n;
  insert into instances (id, job, identity, params, dry_run)
    select gen_random_uuid(), 'job-' || n % ${JOBS}, n, json_build_object('file', 'in/' || n || '.csv'), false from generate_series(1, ${count}) n;
  insert into executions (instance_id, job, request_id, status, params, options, plan, temporal, workflow_id, run_id, started_at, ended_at)
    select i.id, i.job, n, case when n % 1000 = 0 then 'failed' else 'completed' end, i.params, options, plan, temporal, n, n, at, at + '1 min'
    from instances i, executions e, cast(i.identity as integer) n, cast(e.started_at + n * interval '5 min' as timestamptz) at
    where length(i.identity) < 10 order by n;
  insert into param_values select params ->> 'file', id from executions where id > 1;
  insert into step_executions (execution_id, step, position, status, ran, items_read, items_written)
    select id, 'import', 0, status, true, id, id from executions where id > 1;
  analyze`;

const clients = [await storeWith('page_small', 30), await storeWith('page_large', MILLION)];
const database = new pg.Client(process.env.DATABASE_URL);
await database.connect();
await database.query(moreRuns(MILLION / 10));
await database.end();

const handlers = clients.map((client) => createHandler(client, { page: true }));
async function get(store: number, path: string): Promise<string> {
  const response = await handlers[store]!(new Request(`http://localhost${path}`));
  if (response.status !== 200) throw new Error(`${path} gave ${response.status}.`);
  return response.text();
}

const { reasons } = JSON.parse(await get(1, '/executions/1/reasons')) as { reasons: { id: string }[] };
const day = new Date(Date.now() + 100 * 86_400_000).toISOString().slice(0, 10);
const PAGES = {
  jobs: '',
  'a job': '/jobs/job-0',
  runs: '/runs',
  'runs that failed': '/runs?status=failed',
  'runs of a job on a day': `/runs?job=job-0&from=${day}&to=${day}`,
  'runs of a file': '/runs?value=in/77.csv',
  'a run': '/runs/1',
  'its rejects': '/runs/1/rejects',
  'those of a common reason': `/runs/1/rejects?reason=${reasons[0]!.id}`,
  'those of a rare reason': `/runs/1/rejects?reason=${reasons[1]!.id}`,
};

console.log('| page | one run | 100,000 runs | ratio |\n| --- | --- | --- | --- |');
for (const [name, path] of Object.entries(PAGES)) {
  const times: number[][] = [[], []];
  for (let request = 0; request < 2 * REQUESTS; request++) {
    const started = performance.now();
    await get(request % 2, `/ui${path}`);
    times[request % 2]!.push(performance.now() - started);
  }
  const [small, large] = times.map(median) as [number, number];
  console.log(`| ${name} | ${small.toFixed(1)} ms | ${large.toFixed(1)} ms | ${(large / small).toFixed(1)} × |`);
}
await Promise.all(clients.map((client) => client.close()));
