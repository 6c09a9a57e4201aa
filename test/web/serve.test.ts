import { afterAll, beforeAll, expect, test } from 'vitest';
import { freePort } from '../../src/embedded/ports.js';
import { ROOT, serverEnv, spawnCli, towpath } from '../support/cli.js';
import { createDatabase } from '../support/database.js';
import { unique, until } from '../support/engine.js';

const SERVE = ['serve', '--config', `${ROOT}test/client/towpath.config.js`];
let database;
beforeAll(async () => void (database = await createDatabase()));
afterAll(() => database.drop());

async function serve(flags, more = {}) {
  const env = { ...serverEnv(database.url, unique('queue')), JOB: unique('job'), ...more };
  const server = spawnCli([...SERVE, '--port', '0', ...flags], { env });
  await server.says('Listening on');
  const [url] = /http:\/\/127\.0\.0\.1:\d+/.exec(server.output.stderr);
  return { server, env, url, run: `${url}/jobs/${env.JOB}/run?wait=true` };
}

test('serve runs a job on its own worker for whoever has the token, and ends on SIGTERM', async () => {
  const metrics = await freePort();
  const { server, run } = await serve(['--worker', '--prometheus', `${metrics}`], {
    TOWPATH_HTTP_TOKEN: 'open-sesame',
  });
  expect((await fetch(run, { method: 'POST' })).status).toBe(401);
  const response = await fetch(run, { method: 'POST', headers: { authorization: 'Bearer open-sesame' } });
  expect(await response.json()).toMatchObject({ success: true, steps: [{ itemsRead: 10 }] });
  expect(await (await fetch(`http://127.0.0.1:${metrics}/metrics`)).text()).toContain('towpath_records_read');

  server.kill('SIGTERM');
  const { status, stderr } = await server.exited;
  expect(status).toBe(0);
  expect(stderr).not.toContain('open-sesame');
});

test('serve answers those who wait when it shuts down, and says when its port is taken', async () => {
  const { server, env, url, run } = await serve([]);
  const waiting = fetch(run, { method: 'POST' });
  await until(async () => (await (await fetch(`${url}/jobs`)).json()).jobs[0].lastExecution);
  const second = await towpath([...SERVE, '--port', new URL(url).port], { env });
  expect(second).toMatchObject({ status: 2, stderr: expect.stringContaining('Choose another --port') });

  server.kill('SIGTERM');
  expect((await waiting).status).toBe(503);
  expect((await server.exited).status).toBe(0);
});

test('serve refuses to listen beyond loopback without a token', async () => {
  const env = { ...serverEnv(database.url, unique('queue')), JOB: 'job' };
  const refused = await towpath([...SERVE, '--port', '0', '--host', '0.0.0.0'], { env });
  expect(refused).toMatchObject({ status: 2, stderr: expect.stringContaining('Set TOWPATH_HTTP_TOKEN') });
});
