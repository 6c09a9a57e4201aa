// What the page shows, by the JSON routes, on every database. Each answer is held to the OpenAPI document.
import { and, eq } from 'drizzle-orm';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { arrayReader, createHandler, customWriter, defineJob, RecordError } from '../../src/index.js';
import { RARELY } from '../client/schedules/support.js';
import { numbersJob } from '../client/support.js';
import { file } from '../formats/support.js';
import { range, unique, useEngine } from '../support/engine.js';
import { MARKUP, PRICES, pricesJob } from './support.js';

const engine = useEngine();
const send = (path, method = 'GET', body?) =>
  createHandler(engine.client)(new Request(`http://localhost${path}`, { method, body: JSON.stringify(body) }));
const called = new Set();

/** With no room for a field that the document does not name. */
const strictly = (_, node) =>
  node?.$ref
    ? { $ref: node.$ref.replace('components/schemas', '$defs') }
    : node?.properties
      ? { ...node, additionalProperties: false }
      : node;

async function call(path, method = 'GET', body?) {
  const response = await send(path, method, body);
  const { paths, components } = JSON.parse(await (await send('/openapi.json')).text(), strictly);
  const template = Object.keys(paths).find((each) =>
    new RegExp(`^${each.replace(/\{\w+\}/g, '[^/]+')}(\\?|$)`).test(path),
  );
  called.add(template);
  const { responses } = paths[template][method.toLowerCase()];
  const [type] = response.headers.get('content-type').split(';');
  const { schema } = (responses[response.status] ?? responses.default).content[type];
  return z
    .fromJSONSchema({ ...schema, $defs: components.schemas })
    .parse(await (type.startsWith('text') ? response.text() : response.json()));
}

test('runs are found by job, status, time and the value of a parameter, and only those of configured jobs', async () => {
  const [{ job }, stranger] = [pricesJob(), pricesJob().job];
  const [name, note] = [`${unique('é')}.csv`, unique('🚤'.repeat(120))];
  const first = await engine.run(job, { file: file(PRICES, name), note });
  const second = await engine.run(job, { file: name, count: 77 });
  await engine.run(stranger, { file: name });
  engine.config.jobs.pop();
  const { startedAt } = await call(`/executions/${second.executionId}`);
  const found = async (query) =>
    (await call(`/executions?${new URLSearchParams(query)}`)).executions.map(({ executionId }) => executionId);
  const [a, b] = [first.executionId, second.executionId];
  expect(await found({ value: name })).toEqual([b, a]);
  expect([await found({ value: note }), await found({ value: '77' }), await found({ value: name.slice(1) })]).toEqual([
    [a],
    [b],
    [],
  ]);
  expect([await found({ value: name, status: 'completed' }), await found({ job: job.name, before: b })]).toEqual([
    [a],
    [a],
  ]);
  expect([
    await found({ job: job.name, from: startedAt }),
    await found({ job: job.name, until: startedAt }),
    await found({ from: '2999-01-01' }),
  ]).toEqual([[b], [a], []]);
  for (const [query, code] of Object.entries({
    'from=yesterday': 'bad-request',
    'status=done': 'bad-request',
    [`job=${stranger.name}`]: 'not-found',
  }))
    expect((await call(`/executions?${query}`)).error.code).toBe(code);
  expect((await call(`/jobs/${job.name}`)).recent).toMatchObject([
    { status: 'failed' },
    { itemsRead: 6, itemsWritten: 3, errorsSkipped: 3 },
  ]);
});

test('rejects are counted by reason over all attempts, listed by reason, and downloaded', async () => {
  const { executionId: failed } = await engine.run(pricesJob().job, { file: file(PRICES) }, { maxSkips: 2 });
  expect(await call(`/executions/${failed}/reasons`)).toMatchObject({
    reasons: [{ count: 1 }, { count: 1 }],
    fatal: { line: 6 },
  });
  const { executionId } = await call(`/executions/${failed}/restart?wait=true`, 'POST');
  const at = `/executions/${executionId}`;
  const { reasons, ...rest } = await call(`${at}/reasons`);
  expect([reasons, rest]).toMatchObject([
    [
      { column: 'price', text: '… is not a decimal.', count: 2 },
      { text: 'Unknown brand …', count: 1 },
    ],
    { isWhole: true },
  ]);
  const page = await call(`${at}/rejects?limit=1&reason=${reasons[0].id}`);
  const next = await call(`${at}/rejects?limit=1&reason=${reasons[0].id}&after=${page.next}`);
  expect([page.rejects[0].line, next.rejects[0].line, next.next]).toEqual([3, 6, undefined]);
  expect((await call(`${at}/attempts`)).executions.map(({ status }) => status)).toEqual(['completed', 'failed']);
  expect(await call(`${at}/rejects/file`)).toBe(`name,price\n${MARKUP},n/a\nAcme,3\n=SUM(A1),<b>4</b>\n`);
  expect((await call(`${at}/rejects/report`)).split('\r\n')[3]).toBe(
    '"load","in.csv line 6","price","""<b>4</b>"" is not a decimal.","\'=SUM(A1),<b>4</b>","yes"',
  );
});

test('a chunk with many reasons, or from before there were any, still counts every reject', async () => {
  const refuse = (n) => Promise.reject(new RecordError(`no ${'x'.repeat(1 + (n % 25))}`));
  const job = defineJob(unique('job')).step('s', (step) =>
    step
      .readFrom(arrayReader(range(60)))
      .processWith(refuse)
      .writeTo(customWriter(() => {}))
      .chunkSize(50)
      .skip({ max: 60 }),
  );
  const { executionId } = await engine.run(job);
  const { tables, audit } = await engine.client.backend().store();
  await audit.db
    .update(tables.steps)
    .set({ reasons: null })
    .where(and(eq(tables.steps.executionId, Number(executionId)), eq(tables.steps.chunk, 2)));
  const { reasons } = await call(`/executions/${executionId}/reasons`);
  expect(reasons.map(({ count }) => count)).toEqual([10, 10, ...Array(20).fill(2)]);
  for (const { id, count } of reasons.slice(0, 3))
    expect((await call(`/executions/${executionId}/rejects?reason=${id}`)).rejects).toHaveLength(count);
});

test('the timeline has every record, and marks retries and takeovers', async () => {
  let tries = 0;
  const flaky = (n) => (n === 150 && tries++ < 2 ? Promise.reject(new Error('busy')) : n);
  const job = defineJob(unique('job')).step('s', (step) =>
    step
      .readFrom(arrayReader(range(200)))
      .processWith(flaky)
      .writeTo(customWriter(() => {}))
      .chunkSize(2)
      .retry({ maxAttempts: 3, delay: 1 }),
  );
  const { executionId } = await engine.run(job);
  const { tables, audit } = await engine.client.backend().store();
  const later = new Date(Date.now() + 5000);
  await audit.db
    .update(tables.steps)
    .set({ worker: 'other', startedAt: later, endedAt: later })
    .where(and(eq(tables.steps.executionId, Number(executionId)), eq(tables.steps.chunk, 100)));
  const { stints } = await call(`/executions/${executionId}/timeline`);
  const sum = (key) => stints.reduce((all, stint) => all + stint[key], 0);
  expect([sum('itemsRead'), sum('retries'), sum('isTakeover'), stints.at(-1).worker]).toEqual([200, 2, 1, 'other']);
  expect([stints.length > 3, stints.length < 64]).toEqual([true, true]);
  expect(
    await (
      await createHandler(engine.client, { page: true })(new Request(`http://localhost/ui/runs/${executionId}`))
    ).text(),
  ).toContain('1 takeover, 2 retries');
});

test('a run is started, stopped and abandoned, and a schedule paused, triggered and resumed', async () => {
  const { job, name, held } = await numbersJob(engine, { holds: true });
  engine.add(job.cron(RARELY));
  await engine.client.schedules.sync();
  const { url } = await call(`/jobs/${name}/run`, 'POST', { params: { day: 1 } });
  await held;
  expect((await call(url)).progress.itemsRead).toBe(10);
  await call(`${url}/stop?wait=true`, 'POST');
  expect(await call(`${url}/abandon`, 'POST')).toMatchObject({ abandoned: true, resumable: false });
  const change = (verb, schedule = 'cron') => call(`/jobs/${name}/schedules/${schedule}/${verb}`, 'POST');
  expect([
    await change('pause'),
    await change('trigger'),
    await change('resume'),
    await change('pause', 'corn'),
  ]).toMatchObject([
    ...[{ state: 'paused' }, { state: 'paused' }, { state: 'active' }, { error: { code: 'not-found' } }],
  ]);
});

test('every route of the document has been held to it', async () => {
  for (const path of ['/health', '/jobs', '/overview']) await call(path);
  const { paths } = await call('/openapi.json');
  expect(Object.keys(paths).filter((path) => !called.has(path))).toEqual([]);
});
