import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import { ConfigurationError, createClient, createWorker, defineJob } from '../../src/index.js';
import { createTestEnvironment, replayHistory } from '../../src/testing/index.js';
import { emptyFolder } from '../client/support.js';
import { serverEnv, towpath } from '../support/cli.js';
import { latch, unique, until } from '../support/engine.js';
import { historiesOf, temporalClient } from '../support/workflows.js';
import { encrypting } from './guest/codec.js';
import { deployment, fileWith, textOf, trivialJob } from './guest/support.js';

const SECRET = 'hush-4711';
const sealed = (...keys) => ({ payloadCodecs: [encrypting(...(keys.length > 0 ? keys : ['one']))] });
const here = (file) => fileURLToPath(new URL(`guest/${file}`, import.meta.url));

/** Fails when it is asked to, quoting its parameter in an error that passes through Temporal. */
const quoting = () =>
  defineJob(unique('job'), {
    listeners: { beforeJob: ({ params }) => params.fail && Promise.reject(new Error(`No account ${params.account}`)) },
  })
    .step('first', (step) => step.execute(() => undefined))
    .step('second', (step) => step.execute(() => undefined));

/** Waits in its second step until it is released, or its worker stops. */
function waiting() {
  const [reached, released] = [latch(), latch()];
  const job = trivialJob().step('wait', (step) =>
    step.execute(({ signal }) => {
      reached.open();
      return Promise.race([
        released,
        new Promise((_, fail) => signal.addEventListener('abort', () => fail(signal.reason))),
      ]);
    }),
  );
  return { job, reached, released };
}

/** The histories of a database's executions, and of the workflows that started them. */
async function allHistories({ pool }) {
  const client = await temporalClient();
  const { rows } = await pool.query('select distinct workflow_id from towpath.executions');
  const histories = [];
  for (const { workflow_id: id } of rows) {
    const parent = (
      await client.workflowService.describeWorkflowExecution({ namespace: 'default', execution: { workflowId: id } })
    ).workflowExecutionInfo.parentExecution?.workflowId;
    for (const each of parent ? [id, parent] : [id]) histories.push(...(await historiesOf(client, each)));
  }
  return histories;
}

const rawSchedule = async (taskQueue, job) =>
  (await temporalClient()).workflowService.describeSchedule({
    namespace: 'default',
    scheduleId: `towpath:${taskQueue}:${job.name}:cron`,
  });

test('with a codec no parameter is in clear in a history, an id, an error or a schedule', async () => {
  const job = quoting().cron('@yearly', { params: (time) => ({ account: SECRET, year: time.getUTCFullYear() }) });
  const site = await deployment([job], { slicesPerRun: 1 });
  await site.worker(sealed());
  const client = site.client(sealed());

  expect((await client.run(job, { account: SECRET })).status).toBe('completed');
  expect((await client.run(job, { account: SECRET, fail: true })).error.message).toContain(`No account ${SECRET}`);
  await client.schedules.trigger(job);
  await client.schedules.backfill(job, { from: '2020-01-01', to: '2020-01-01' });
  await until(async () => (await client.runs({ status: 'completed' })).executions.length === 3);
  expect(await client.schedules.list()).toMatchObject([{ when: '@yearly (UTC)', state: 'active' }]);
  expect(await client.schedules.sync()).toMatchObject([{ change: 'unchanged' }]);

  const histories = await allHistories(site.database);
  expect(histories.length).toBeGreaterThan(4);
  const { schedule } = await rawSchedule(site.taskQueue, job);
  expect(textOf([histories, schedule])).not.toContain(SECRET);
  expect(textOf(schedule)).not.toContain('json/plain');
  await replayHistory(histories[0], { dataConverter: sealed() });
  await expect(replayHistory(histories[0])).rejects.toThrow('replayHistory(history, { dataConverter })');
});

test('a run and a schedule from before the codec go on under it, and the schedule follows a new key', async () => {
  const { job: plain, reached, released } = waiting();
  const job = plain.cron('@yearly', { params: { account: 'a' } });
  const site = await deployment([job]);
  const before = await site.worker();
  const { executionId } = await site.client().start(job, { account: 'a' });
  await reached;
  await before.shutdown();

  await site.worker(sealed());
  const client = site.client(sealed());
  await expect(client.start(job, { account: 'a' })).rejects.toMatchObject({ reason: 'running', executionId });
  await client.schedules.trigger(job);
  await until(() => site.said('schedule-passed-over').length > 0);
  released.open();
  expect((await (await client.attach(executionId)).result()).status).toBe('completed');

  expect(site.said('schedule-updated')).toHaveLength(1);
  expect(await site.client(sealed('two', 'one')).schedules.sync()).toMatchObject([{ change: 'updated' }]);
  expect(await site.client(sealed('two')).schedules.list()).toMatchObject([{ state: 'active' }]);
  await expect(createWorker(site.config())).rejects.toThrow('this configuration has no "temporal.dataConverter"');
});

test('a client or worker without the codec or its key says so, and harms no run', async () => {
  const { job, reached, released } = waiting();
  const site = await deployment([job]);
  const first = await site.worker(sealed());
  const handle = await site.client(sealed()).start(job);
  await reached;

  for (const [converter, cause] of [
    [undefined, 'encoded as "binary/encrypted", and this configuration has no "temporal.dataConverter"'],
    [sealed('other'), '"temporal.dataConverter" in this configuration cannot decode it'],
  ]) {
    const client = site.client(converter);
    expect(await client.status(handle.executionId)).toMatchObject({ status: 'running', unconfirmed: true });
    expect(site.said('unconfirmed').at(-1)).toContain(cause);
    await expect(client.stop(handle.executionId)).rejects.toThrow(cause);
    await expect(client.start(job)).rejects.toThrow(ConfigurationError);
  }

  const lacking = await site.worker();
  await first.shutdown();
  await until(() => site.said('unreadable-payload').length > 0);
  await lacking.shutdown();
  released.open();
  await site.worker(sealed());
  expect((await handle.result()).status).toBe('completed');
  expect(site.said('unreadable-payload')).toEqual([expect.stringContaining('no "temporal.dataConverter"')]);
});

test('a holdup is told in words, though the codec hides them from Temporal', async () => {
  const job = defineJob(unique('job')).step('call', (step) =>
    step.execute(() => Promise.reject(new Error('not yet'))).retry({ maxAttempts: 2, delay: '1h' }),
  );
  const site = await deployment([job]);
  await site.worker(sealed());
  const handle = await site.client(sealed()).start(job);
  const result = handle.result();
  await until(() => site.said('holdup').some((text) => text.startsWith('Trying again after: Step "call" failed')));
  await handle.stop();
  expect((await result).status).toBe('stopped');
});

test('the payload and failure converters are used in workflows, in the test environment and in a replay', async () => {
  const dataConverter = { payloadConverterPath: here('converters.cjs'), failureConverterPath: here('converters.cjs') };
  const { database } = await deployment();
  const env = await createTestEnvironment({ config: { temporal: { dataConverter } }, database: database.url });
  onTestFinished(() => env.close());
  const run = await env.run(quoting(), { account: 'a', fail: true });
  expect(run.error.message).toContain('No account a');

  const history = await run.history();
  expect(history).toContain(btoa('json/reversed'));
  expect(history).not.toContain(btoa('json/plain'));
  expect(JSON.parse(history).events.at(-1).workflowExecutionFailedEventAttributes.failure.stackTrace).toBe('withheld');
  await replayHistory(history, { dataConverter });
});

test('a converter that cannot be honoured is refused by name', async () => {
  const site = await deployment();
  expect(() => createClient(site.config({ payloadCodec: [] }))).toThrow('Did you mean "payloadCodecs"?');
  expect(() => createClient(site.config({ payloadCodecs: encrypting('one') }))).toThrow('payloadCodecs takes a list');
  const missing = site.config({ payloadConverterPath: here('missing.cjs') });
  await expect(createWorker(missing)).rejects.toThrow(/cannot be loaded: .*missing\.cjs/);
  const unfit = fileWith("require('fs'); exports.payloadConverter = { toPayload() {}, fromPayload() {} };", 'c.cjs');
  await expect(createWorker(site.config({ payloadConverterPath: unfit }))).rejects.toThrow(/cannot be bundled[^]*'fs'/);
});

test("import and export use the configuration's codec", async () => {
  const { database, taskQueue } = await deployment();
  const config = fileWith(
    `import { encrypting } from ${JSON.stringify(here('codec.js'))};
     export default { temporal: { dataConverter: { payloadCodecs: [encrypting('one')] } } };`,
    'towpath.config.mjs',
  );
  const options = { env: serverEnv(database.url, taskQueue), cwd: emptyFolder() };
  const input = fileWith('id,name\n1,Ada\n', `${SECRET}.csv`);
  const output = `${options.cwd}/${SECRET}.csv`;
  const flags = ['--table', 'people', '--config', config];
  expect(await towpath(['import', input, '--create', ...flags], options)).toMatchObject({ status: 0 });
  expect(await towpath(['export', output, ...flags], options)).toMatchObject({ status: 0 });
  expect(readFileSync(output, 'utf8')).toContain('\n1,Ada\n');
  const histories = await allHistories(database);
  expect(histories).toHaveLength(2);
  expect(textOf(histories)).not.toContain(SECRET);
});
