import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { createHandler } from '../../src/index.js';
import { reasonOf } from '../../src/jobs/reject-reason.js';
import { cellAtFault } from '../../src/web/page/cell-at-fault.js';
import { idle, RARELY } from '../client/schedules/support.js';
import { unattended } from '../client/support.js';
import { file } from '../formats/support.js';
import { until, useEngine } from '../support/engine.js';
import { TcpProxy, viaPort } from '../support/tcp-proxy.js';
import { temporalAddress } from '../support/temporal.js';
import { PRICES, pricesJob } from './support.js';

const engine = useEngine();

function site(options = {}, client = engine.client, origin = 'http://localhost') {
  const handler = createHandler(client, { page: true, ...options });
  const call = async (method, path, headers, body?) => {
    const response = await handler(new Request(origin + path, { method, headers, body }));
    return {
      status: response.status,
      headers: Object.fromEntries(response.headers),
      text: (await response.text()).replace(/\s+/g, ' '),
    };
  };
  return {
    get: (path, headers = {}) => call('GET', path, headers),
    post: (path, form = {}, headers = {}) => call('POST', path, headers, new URLSearchParams(form)),
  };
}

describe('access', () => {
  test('there is no page unless it is asked for, and none for a foreign host name', async () => {
    expect((await site({ page: false }).get('/ui')).status).toBe(404);
    expect((await site({}, engine.client, 'http://evil.example').get('/ui')).status).toBe(403);
    expect((await site({ basePath: '/b' }).get('/b')).headers.location).toBe('/b/ui');
    expect((await site().get('/ui')).headers['content-security-policy']).toMatch(
      /^default-src 'none'.*frame-ancestors 'none'$/,
    );
  });

  test('the token is exchanged for a cookie that opens the page alone, and for twelve hours', async () => {
    const { get, post } = site({ token: 'made-up' }, engine.client, 'https://batch.example');
    const statuses = (cookie) =>
      Promise.all(
        ['/ui/runs', '/ui/runs/1/rejects/file?token=made-up', '/jobs'].map(
          async (path) => (await get(path, { cookie })).status,
        ),
      );
    expect(await post('/ui/sign-in', { token: 'wrong' })).toMatchObject({
      status: 401,
      headers: expect.not.objectContaining({ 'set-cookie': expect.anything() }),
    });
    for (const next of ['//evil.example/ui/', 'https://evil.example'])
      expect((await post('/ui/sign-in', { token: 'made-up', next })).headers.location).toBe('/ui');
    const { headers } = await post('/ui/sign-in', { token: 'made-up', next: '/ui/runs?status=failed' });
    expect([headers.location, headers['set-cookie']]).toEqual([
      '/ui/runs?status=failed',
      expect.stringMatching(/^(?!.*made-up).*; Path=\/ui;.*HttpOnly; SameSite=Lax; Secure$/),
    ]);
    const [cookie] = headers['set-cookie'].split(';');
    expect(await statuses(cookie)).toEqual([200, 404, 401]);
    expect(await statuses(cookie.replace('=1', '=2'))).toEqual([401, 401, 401]);
    expect((await site({ token: 'another' }).get('/ui', { cookie })).status).toBe(401);
    const clock = vi.spyOn(Date, 'now').mockReturnValue(Date.now() + 12 * 3_600_000);
    expect(await statuses(cookie).finally(() => clock.mockRestore())).toEqual([401, 401, 401]);
  });

  test.each([
    [() => true, 200],
    [async () => false, 403],
    [() => ({ user: null }), 403],
    [() => Response.redirect('https://app.example/login', 302), 302],
    [() => Promise.reject(new Error('down')), 500],
  ])("the application's own check decides for page and routes alike: %#", async (authorize, status) => {
    const { get } = site({ authorize }, engine.client, 'https://app.example');
    expect(await Promise.all(['/ui', '/jobs', '/health'].map(async (path) => (await get(path)).status))).toEqual([
      status,
      status,
      200,
    ]);
  });

  test('a check that is undefined does not leave the door open', () => {
    expect(() => site({ authorize: undefined })).toThrow('authorize');
  });

  test('nothing is changed by a GET, from another origin, or on a read-only server, which offers nothing either', async () => {
    const job = pricesJob().job.cron(RARELY, { params: { file: 'a' } });
    const { executionId: id } = await engine.run(job, { file: 'missing.csv' });
    await engine.client.schedules.sync();
    const [open, closed] = [site(), site({ readOnly: true })];
    const verbs = (path, ...names) => names.map((name) => `${path}/${name}`);
    const schedule = verbs(`/jobs/${job.name}/schedules/cron`, 'pause', 'resume', 'trigger');
    const actions = [
      ...schedule,
      `/jobs/${job.name}/run`,
      ...[`/executions/${id}`, `/ui/runs/${id}`].flatMap((path) => verbs(path, 'stop', 'restart', 'abandon')),
      ...schedule.map((path) => `/ui${path}`),
    ];
    const foreign = { 'sec-fetch-site': 'same-site', 'sec-fetch-mode': 'navigate', 'sec-fetch-dest': 'document' };
    for (const path of actions) {
      const answers = [
        await open.get(path),
        await open.post(path, {}, foreign),
        await open.post(path, {}, { origin: 'null' }),
        await closed.post(path),
      ];
      expect(
        answers.map(({ status }) => status),
        path,
      ).toEqual([405, 403, 403, 403]);
    }
    expect((await closed.post(`/ui/jobs/${job.name}`, { 'param.file': 'a' })).status).toBe(403);
    for (const path of [`/ui/jobs/${job.name}`, `/ui/runs/${id}`])
      expect([
        (await open.get(path)).text.includes('method="post"'),
        (await closed.get(path)).text.includes('method="post"'),
      ]).toEqual([true, false]);
  });
});

test('what has failed or is overdue comes first, and a run that no worker takes says so', async () => {
  const [fine, late, failed] = [idle(`a${idle().name}`), idle(`b${idle().name}`).runEvery('1h'), pricesJob().job];
  await engine.run(fine);
  await engine.run(failed, { file: 'missing.csv' });
  await engine.run(failed, { file: file(PRICES) });
  const client = unattended(engine, { jobs: [fine, late, failed] });
  await client.schedules.sync();
  await until(async () => (await client.schedules.list())[0].lastRun);
  const { get } = site({}, client);
  const order = async () => JSON.parse((await get('/overview')).text).jobs.map(({ name }) => name);
  expect(await order()).toEqual([failed.name, fine.name, late.name]);
  const clock = vi.spyOn(Date, 'now').mockReturnValue(Date.now() + 120_000);
  onTestFinished(() => clock.mockRestore());
  expect(await order()).toEqual([late.name, failed.name, fine.name]);
  expect((await get('/ui')).text).toMatch(/2 need attention.*overdue.*was not resumed/);
  const { executionId } = await client.start(fine.name);
  expect((await get(`/ui/runs/${executionId}`)).text).toContain('No worker has taken the job');
  await client.stop(executionId, { force: true });
});

test('the page says which server is down, and shows past runs without Temporal', async () => {
  const job = idle().cron(RARELY);
  const { executionId } = await engine.run(job);
  const [temporal, database] = await Promise.all(
    [temporalAddress().split(':')[1], new URL(engine.config.database).port].map((port) =>
      new TcpProxy(Number(port)).listen(),
    ),
  );
  onTestFinished(() => [temporal, database].forEach((proxy) => proxy.close()));
  const client = unattended(engine, {
    jobs: [job],
    temporal: { address: `127.0.0.1:${temporal.port}` },
    database: viaPort(engine.config.database, database.port),
  });
  expect((await site({}, client).get('/ui')).text).not.toContain('does not answer.</strong>');
  temporal.close();
  const { get, post } = site({}, client);
  expect((await get('/ui')).text).toMatch(/Temporal does not answer.*completed.*Not known/);
  expect([(await get(`/ui/runs/${executionId}`)).status, (await post(`/ui/jobs/${job.name}`)).status]).toEqual([
    200, 503,
  ]);
  database.close();
  expect(await site({}, client).get('/ui')).toMatchObject({
    status: 503,
    text: expect.stringContaining('The database does not answer'),
  });
});

test('a job with no schema takes pairs, and a refusal names the control that lifts it', async () => {
  const job = idle();
  await engine.run(job, { day: '1', note: 'a=b' });
  const { post } = site();
  expect(await post(`/ui/jobs/${job.name}`, { pairs: 'day = 1\r\nnote=a=b' })).toMatchObject({
    status: 409,
    text: expect.stringContaining('Choose “Run again”'),
  });
  expect((await post(`/ui/jobs/${job.name}`, { pairs: 'day' })).status).toBe(400);
  expect((await post(`/ui/jobs/${job.name}`, { pairs: 'day=1\nnote=a=b', again: 'on' })).status).toBe(303);
});

const reject = (message, record = '', header?) => ({
  position: 'a.csv line 7',
  error: { message: `a.csv line 7${message}` },
  record,
  header,
});

test.each([
  [', column "Price": "1\\"x" is not a decimal.', '', '… is not a decimal.', 'Price'],
  [', cell B7, column at index 1: "x" is not a date.', '', '… is not a date.', 'at index 1'],
  [
    ': duplicate key value violates unique constraint "t_pkey". Key (a, b)=(1, (x)) already exists.',
    '',
    'duplicate key value violates unique constraint "t_pkey". Key (a, b)=… already exists.',
    undefined,
  ],
  [": Duplicate entry 'A1' for key 'PRIMARY'", '', "Duplicate entry … for key 'PRIMARY'", undefined],
  [
    " and the 2 after it in its group: Müller isn't known at ACME-17, in EUR",
    'Müller,isn',
    "Müller isn't known at …, in EUR",
    undefined,
  ],
  [': No account for Müller', '1,Müller', 'No account for …', undefined],
  [': rejected with its group. a.csv line 8: bad', '', 'Rejected with its group', undefined],
])('the reason of %j has no place and no values', (message, record, text, column) => {
  expect(reasonOf(reject(message, record))).toEqual({ text, column });
});

test.each([
  [', column "b c": bad', '"x;y";1;1', 'a;B_C;d', [6, 7]],
  [', column "b": has no value', 'x,,z', 'a,b,c', [2, 2]],
  [', column "b": bad', '{"a":1,"b": "x\\"y"}', undefined, [7, 18]],
  [', column "b": "1x" is bad', 'abc  1x', undefined, [5, 7]],
  [', column "b": "1" is bad', '1  1', undefined, undefined],
  [': duplicate key. Key (b)=(2) already exists.', '2,2', 'a,b', [2, 3]],
])('the cell at fault in %j of %j is marked only if it is beyond doubt', (message, record, header, span) => {
  expect(cellAtFault(reject(message, record, header))).toEqual(span);
});
