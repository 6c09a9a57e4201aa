import { once } from 'node:events';
import { createServer } from 'node:http';
import { createServer as createHttp2Server } from 'node:http2';
import { buffer } from 'node:stream/consumers';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { freePort } from '../../src/embedded/ports.js';
import { ROOT, serverEnv, spawnCli, towpath } from '../support/cli.js';
import { createDatabase } from '../support/database.js';
import { unique, until } from '../support/engine.js';

const CONFIG = ['--config', `${ROOT}test/client/towpath.config.js`];
let database;
beforeAll(async () => void (database = await createDatabase()));
afterAll(() => database.drop());

const newEnv = () => ({ ...serverEnv(database.url, unique('queue')), JOB: unique('job') });

async function runOnWorker(flags, env) {
  const worker = spawnCli(['worker', ...flags, ...CONFIG], { env });
  await worker.says('Worker ready');
  expect((await towpath(['run', env.JOB, 'bad=1', '--max-skips', '1', ...CONFIG], { env })).status).toBe(0);
}

test("Prometheus scrapes a worker's records, retries and durations", async () => {
  const env = newEnv();
  const port = String(await freePort());
  await runOnWorker(['--prometheus', port], env);
  const lines = (await (await fetch(`http://127.0.0.1:${port}/metrics`)).text()).split('\n');
  const value = (name, label = 'step="count"') => {
    const found = lines.filter((line) => [`${name}{`, `job="${env.JOB}"`, label].every((part) => line.includes(part)));
    return found.map((line) => Number(line.split(' ').at(-1)));
  };

  expect(['read', 'written', 'filtered', 'skipped'].flatMap((kind) => value(`towpath_records_${kind}`))).toEqual([
    10, 7, 2, 1,
  ]);
  expect(value('towpath_records_read', 'namespace="')).toEqual([10]);
  expect(value('towpath_records_read', 'taskQueue="')).toEqual([10]);
  expect(value('towpath_retries')).toEqual([1]);
  expect(value('towpath_chunk_duration_count')).toEqual([2]);
  expect(value('towpath_job_duration_count', 'status="completed"')).toEqual([1]);
  expect(value('towpath_job_duration_bucket', 'le="3600000"')).toEqual([1]);

  const second = await towpath(['worker', '--prometheus', port, ...CONFIG], { env });
  expect(second).toMatchObject({
    status: 2,
    stderr: expect.stringContaining(`Cannot export metrics at 127.0.0.1:${port}`),
  });
});

test.each([
  ['--otel', createHttp2Server, '', '/opentelemetry.proto.collector.metrics.v1.MetricsService/Export'],
  ['--otel-http', createServer, '/v1/metrics', '/v1/metrics'],
])('%s sends them to a collector, with the headers of the environment', async (flag, create, path, expectedPath) => {
  const received = [];
  const collector = create(async (request, response) => {
    const body = await buffer(request).catch(() => '');
    received.push({ path: request.url, key: request.headers['x-key'], body: body.toString('latin1') });
    response.writeHead(200, flag === '--otel' ? { 'content-type': 'application/grpc', 'grpc-status': '0' } : {}).end();
  }).listen(0, '127.0.0.1');
  onTestFinished(() => void collector.close());
  await once(collector, 'listening');

  const env = { ...newEnv(), OTEL_EXPORTER_OTLP_HEADERS: 'x-key=a%20b=' };
  await runOnWorker([flag, `http://127.0.0.1:${collector.address().port}${path}`], env);
  const sent = await until(() => received.find(({ body }) => body.includes('towpath_records_read')));
  expect(sent).toEqual({ path: expectedPath, key: 'a b=', body: expect.stringContaining(env.JOB) });
});
