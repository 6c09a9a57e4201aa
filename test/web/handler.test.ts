import { once } from 'node:events';
import { request as httpRequest } from 'node:http';
import { text } from 'node:stream/consumers';
import { getRequestListener } from '@hono/node-server';
import { Hono } from 'hono';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { arrayReader, createHandler, customWriter, defineJob, RecordError } from '../../src/index.js';
import { ALL, numbersJob, unattended } from '../client/support.js';
import { collect, range, unique, useEngine } from '../support/engine.js';
import { listening } from './support.js';

const engine = useEngine();

/** Calls a handler directly: no request leaves the process. */
function api(options = {}, client = engine.client) {
  const handler = createHandler(client, options);
  const call = async (method, path, body, headers) => {
    const sent = typeof body === 'string' || body instanceof Uint8Array ? body : JSON.stringify(body);
    const response = await handler(new Request(`http://localhost${path}`, { method, body: sent, headers }));
    return { status: response.status, headers: Object.fromEntries(response.headers), body: await response.json() };
  };
  return {
    get: (path, headers?) => call('GET', path, undefined, headers),
    post: (path, body?, headers?) => call('POST', path, body, headers),
  };
}

const error = (status, code, message) => ({
  status,
  body: { error: { code, message: expect.stringContaining(message) } },
});
const runsOf = async (job) => (await engine.client.runs({ job })).executions;

describe('the routes', () => {
  test('start a job, show it, refuse a second, stop it and restart it', async () => {
    const { name, held, release, written } = await numbersJob(engine, { holds: true });
    const { get, post } = api();
    const run = () => post(`/jobs/${name}/run`, { params: { day: 1 } });
    const started = await run();
    const { executionId, url } = started.body;
    expect(started).toMatchObject({ status: 202, headers: { location: `/executions/${executionId}` } });
    await held;

    expect(await get(url)).toMatchObject({ status: 200, body: { job: name, status: 'running', params: { day: 1 } } });
    expect(await run()).toMatchObject({ status: 409, body: { error: { code: 'running', executionId } } });
    expect(await post(`${url}/stop?wait=true`)).toMatchObject({ status: 200, body: { status: 'stopped' } });
    expect(await post(`${url}/stop`)).toMatchObject(error(409, 'state', 'is not running'));
    release();
    const restarted = await post(`${url}/restart?wait=true`, { options: { chunkSize: 4 } });
    expect(restarted).toMatchObject({ status: 200, body: { success: true, steps: [{ itemsRead: 30 }, {}] } });
    expect(await written()).toEqual(ALL);
    expect(await run()).toMatchObject(error(409, 'completed', 'already completed'));
  });

  test('page the rejects of an instance in the order of client.rejects', async () => {
    const step = (step) =>
      step
        .readFrom(arrayReader(range(12)))
        .processWith((n) => (n % 2 ? n : Promise.reject(new RecordError(`${n} is even`))))
        .writeTo(customWriter(() => undefined))
        .chunkSize(4);
    const job = engine.add(defineJob(unique('jöb one')).step('a', step).step('b', step));
    const { get, post } = api();
    const run = (maxSkips) => post(`/jobs/${encodeURIComponent(job.name)}/run?wait=true`, { options: { maxSkips } });
    await run(3);
    const { status, body } = await run(4);
    expect([status, body.status]).toEqual([200, 'failed']);

    const expected = await collect(engine.client.rejects(body.executionId));
    expect(expected.map(({ fatal }) => fatal)).toEqual([...Array(10).fill(false), true]);
    for (const limit of [1, 3, 11]) {
      const pages = [];
      for (let after = ''; pages.length === 0 || pages.at(-1).next; after = `&after=${pages.at(-1).next}`)
        pages.push((await get(`/executions/${body.executionId}/rejects?limit=${limit}${after}`)).body);
      expect(pages.flatMap(({ rejects }) => rejects)).toEqual(expected);
      expect(pages).toHaveLength(Math.ceil(11 / limit));
    }
  });

  test('show and touch only the configured jobs', async () => {
    const [theirs, ours] = [await numbersJob(engine, { fails: true }), await numbersJob(engine)];
    const { executionId } = await engine.client.run(theirs.job);
    const { get, post } = api({}, unattended(engine, { jobs: [ours.job] }));
    const path = `/executions/${executionId}`;

    expect((await get('/jobs')).body).toEqual({
      jobs: [{ name: ours.name, configured: true, steps: ['copy', 'after'] }],
    });
    const asked = [
      get(path),
      get(`${path}/rejects`),
      post(`${path}/stop`),
      post(`${path}/restart`),
      get('/executions/x'),
    ];
    for (const answer of await Promise.all([...asked, post(`/jobs/${theirs.name}/run`)]))
      expect(answer).toMatchObject(error(404, 'not-found', 'There is no'));
  });

  test('say what is wrong with a request, and start nothing', async () => {
    const params = z.object({ file: z.string().optional(), n: z.number().optional() });
    const { name } = await numbersJob(engine, {}, { params });
    const { get, post } = api();
    const run = `/jobs/${name}/run`;
    for (const [answer, message] of [
      [post(run, '{"params":'), 'not JSON'],
      [post(run, new Uint8Array([0x22, 0xff, 0x22])), 'UTF-8'],
      [post(run, []), 'must be a JSON object'],
      [post(run, { file: 'a.csv' }), 'Did you mean "params"?'],
      [post(run, { params: 'a.csv' }), 'must be an object'],
      [post(run, { params: { fiel: 'a.csv' } }), 'Did you mean "file"?'],
      [post(run, { params: { n: 'many' } }), 'Parameter "n"'],
      [post(run, '{"params":{"n":9007199254740993}}'), 'Send it as a string'],
      [post(run, { params: { file: 'postgres://me:secret@db/x' } }), 'holds a password'],
      [post(run, { options: { fromStart: 'false' } }), 'must be a boolean'],
      [post(run, { options: { resumeOnly: 'x' } }), 'no option "resumeOnly"'],
      [post(run, { options: { chunkSize: 0 } }), 'chunk size'],
      [post(`${run}?wait=yes`), 'must be true or false'],
      [post(`${run}?wiat=true`), 'Did you mean "wait"?'],
      [post('/jobs/%E0/run'), 'percent-encoded'],
      [get('/executions/1/rejects?limit=5000'), 'from 1 to 1000'],
      [get('/executions/1/rejects?after=7'), '"next"'],
    ]) {
      expect(await answer).toMatchObject(error(400, 'bad-request', message));
    }
    expect(await get(run)).toMatchObject({ status: 405, headers: { allow: 'POST' } });
    expect(await get('/')).toMatchObject(error(404, 'not-found', 'GET /jobs'));
    expect(await runsOf(name)).toEqual([]);
  });

  test("keep a server's faults to the log", async () => {
    const database = Object.assign(new URL(engine.database.url), { password: 'mistaken' }).href;
    const { name } = await numbersJob(engine);
    const down = api({}, unattended(engine, { database }));
    const broken = api({}, unattended(engine, { store: { schema: 'broken' } }));
    expect((await broken.get('/health')).body).toEqual({ status: 'ok', postgres: 'ok', temporal: 'ok' });
    await engine.query('drop schema broken cascade');

    const answers = [await down.post(`/jobs/${name}/run`), await broken.get('/jobs'), await down.get('/health')];
    expect(answers.map(({ status, body }) => [status, body])).toEqual([
      [
        503,
        {
          error: {
            code: 'unavailable',
            message: "The database or Temporal cannot be used. The server's log says why.",
          },
        },
      ],
      [500, { error: { code: 'internal', message: "The request failed. The server's log says why." } }],
      [503, { status: 'unavailable', postgres: 'unavailable', temporal: 'ok' }],
    ]);
    const logged = JSON.stringify(engine.logs.filter(({ event }) => event === 'http-failed'));
    expect(logged).toMatch(/password authentication failed.*does not exist/);
    expect(logged).not.toContain('mistaken');
  });
});

describe('the guards', () => {
  test('demand the token everywhere but at health', async () => {
    const { get } = api({ token: 'open-sesame' });
    const status = async (authorization, path = '/jobs') =>
      (await get(path, authorization && { authorization })).status;
    const given = [undefined, 'Bearer open', 'Bearer open-sesame!', 'open-sesame', 'Bearer open-sesame'];
    expect(await Promise.all(given.map((header) => status(header)))).toEqual([401, 401, 401, 401, 200]);
    expect([await status(undefined, '/health'), await status(undefined, '/nothing')]).toEqual([200, 401]);
    expect((await get('/jobs', { authorization: 'Bearer open-sesame', host: 'batch.example' })).status).toBe(200);
    for (const token of [undefined, '', 'a b']) expect(() => api({ token })).toThrow('The HTTP token is empty');
  });

  test('refuse pages from other origins, and other host names when there is no token', async () => {
    const { name } = await numbersJob(engine);
    const { get, post } = api({ allowedHosts: ['App.example'] });
    for (const headers of [
      { origin: 'https://other.example' },
      { origin: 'http://localhost:8080' },
      { origin: 'null' },
      { 'sec-fetch-site': 'cross-site' },
      { 'sec-fetch-site': 'same-site' },
      { host: 'rebound.example', origin: 'http://rebound.example', 'sec-fetch-site': 'same-origin' },
      { host: '127.0.0.1.example' },
    ]) {
      expect(await post(`/jobs/${name}/run`, {}, headers)).toMatchObject(error(403, 'forbidden', ''));
    }
    expect(await runsOf(name)).toEqual([]);
    for (const headers of [
      { origin: 'http://localhost', 'sec-fetch-site': 'same-origin' },
      { host: '[::1]:3000', 'sec-fetch-site': 'none' },
      { host: 'app.example:8443' },
      { origin: 'https://app.example' },
    ]) {
      expect((await get('/health', headers)).status).toBe(200);
    }
  });

  test.each([
    ['declared', { 'content-length': 5000 }],
    ['chunked', {}],
  ])('answer a %s body that is too large before it has ended', async (_, headers) => {
    const { name } = await numbersJob(engine);
    const handler = createHandler(engine.client, { maxBodyBytes: 1000 });
    const url = await listening(getRequestListener(handler, { overrideGlobalObjects: false }));
    const request = httpRequest(`${url}/jobs/${name}/run`, { method: 'POST', headers });
    request.write(' '.repeat(2000));
    const [response] = await once(request, 'response');
    expect([response.statusCode, JSON.parse(await text(response)).error.code]).toEqual([413, 'too-large']);
    request.destroy();
  });

  test('do not take a body that a parser has eaten for an empty one', async () => {
    const { name } = await numbersJob(engine);
    const listener = getRequestListener(createHandler(engine.client), { overrideGlobalObjects: false });
    const url = await listening((request, response) => text(request).then(() => listener(request, response)));
    const response = await fetch(`${url}/jobs/${name}/run`, { method: 'POST', body: '{"params":{"n":1}}' });
    expect([response.status, await runsOf(name)]).toEqual([500, []]);
  });
});

test('the handler mounts in Hono under a base path', async () => {
  const { name } = await numbersJob(engine);
  const handler = createHandler(engine.client, { basePath: '/api/batch/' });
  const app = new Hono().all('/api/*', (context) => handler(context.req.raw));
  const started = await app.request(`/api/batch/jobs/${name}/run`, { method: 'POST' });
  const status = await (await app.request(started.headers.get('location'))).json();

  expect([started.status, status.job]).toEqual([202, name]);
  expect((await app.request('/api/batchx/jobs')).status).toBe(404);
  await (await engine.client.attach(status.executionId)).result();
});
