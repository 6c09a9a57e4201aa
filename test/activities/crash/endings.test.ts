// Every end is heard, and what Temporal is told of it.
import { MockActivityEnvironment } from '@temporalio/testing';
import { DefaultLogger } from '@temporalio/worker';
import { integer, pgTable, text } from 'drizzle-orm/pg-core';
import { describe, expect, onTestFinished, test } from 'vitest';
import { guarded } from '../../../src/activities/boundary.js';
import { withholding } from '../../../src/activities/withhold-failure.js';
import { createActivities } from '../../../src/activities/index.js';
import { RunRegistry } from '../../../src/activities/run-registry.js';
import { arrayReader, createClient, customWriter, defineJob, tableReader, tableWriter } from '../../../src/index.js';
import { loggerFrom } from '../../../src/jobs/log.js';
import { openStore } from '../../../src/store/store.js';
import { ATTEMPTS } from '../../../src/workflows/contract.js';
import { createDatabase } from '../../support/database.js';
import { latch, unique, until, useEngine } from '../../support/engine.js';
import { historiesOf, temporalClient } from '../../support/workflows.js';

const QUIET = { logger: new DefaultLogger('ERROR') };
const heard = [];
const listeners = {
  afterStep: ({ error }, { job }) => heard.push({ job, hook: 'afterStep', error }),
  afterJob: ({ status, error }, { job, params }) => heard.push({ job, hook: 'afterJob', status, error, params }),
};
const heardOf = ({ name }, hook) => heard.filter((call) => call.job === name && call.hook === hook);
const services = ({ params }) => (params.hasNoServices ? Promise.reject(new Error('No mailer')) : {});
const engine = useEngine({ listeners, services, sliceDuration: 0 });
const jobOf = (build) => defineJob(unique('job')).step('work', build);

describe('afterJob is called once', () => {
  test("when towpath's tables cannot be written, and the execution is marked failed once they can", async () => {
    const job = jobOf((step) =>
      step.execute(() => engine.query('alter schema towpath rename to away'), { transaction: false }),
    );
    const result = await engine.run(job, { day: 1 }).finally(() => engine.query('alter schema away rename to towpath'));
    expect(result).toMatchObject({ status: 'failed', error: { message: expect.stringContaining('does not exist') } });
    expect((await engine.client.status(result.executionId)).status).toBe('failed');
    expect(heardOf(job, 'afterJob')).toMatchObject([{ status: 'failed', params: { day: 1 } }]);
  });

  test('when the services cannot be made', async () => {
    const job = jobOf((step) => step.execute(() => {}));
    await engine.run(job, { hasNoServices: true });
    expect(heardOf(job, 'afterJob')).toMatchObject([{ error: { message: 'No mailer' } }]);
  });

  test('when Postgres stays away until the last attempt to close', async () => {
    const database = await createDatabase();
    const store = await openStore({
      business: { database: database.url, setting: 'test' },
      schema: 'towpath',
      poolSize: 2,
      migrate: true,
    });
    const deps = { config: { listeners }, store, log: loggerFrom(() => {}), progressInterval: 1000 };
    const runs = new RunRegistry(deps);
    onTestFinished(() => runs.close().then(store.close));
    await database.drop();

    const known = { job: unique('job'), params: {}, dryRun: false, executionId: '1' };
    for (const attempt of [1, ATTEMPTS - 1, ATTEMPTS]) {
      const closing = new MockActivityEnvironment({ attempt }, QUIET).run(createActivities(deps, runs).closeExecution, {
        requestId: 'r',
        status: 'completed',
        known,
      });
      await expect(closing).rejects.toMatchObject({ type: 'ConnectionLostError', nonRetryable: false });
      expect(heardOf({ name: known.job }, 'afterJob')).toHaveLength(attempt === ATTEMPTS ? 1 : 0);
    }
  });
});

test.each(['last', 'followed by another'])(
  'a job does not complete if Postgres has lost the end of a step that is %s',
  async (place) => {
    const written = [];
    let hasLost = false;
    // As a failover to a standby that was behind would leave it.
    const afterChunk = async (_, { job }) => {
      if (hasLost) return;
      hasLost = true;
      await engine.query(
        `update towpath.checkpoints set state = 'open', cursor = '{}', items_read = 0, items_written = 0
       where execution_id in (select id from towpath.executions where job = $1)`,
        [job],
      );
    };
    const first = defineJob(unique('job'), { listeners: { afterChunk } }).step('load', (step) =>
      step.readFrom(arrayReader([1])).writeTo(customWriter(() => written.push('load'))),
    );
    const job = place === 'last' ? first : first.step('next', (step) => step.execute(() => written.push('next')));
    expect(await engine.run(job)).toMatchObject({
      status: 'failed',
      error: { type: 'CommitsLost' },
      steps: [{ success: false }],
    });
    expect(written).toEqual(['load']);
    expect((await engine.run(job)).success).toBe(true);
  },
);

describe("a failure's message is whole in the result and for listeners, and is not in the history", () => {
  const SECRET = 'DE89370400440532013000';
  const ibans = pgTable('ibans', { id: integer(), iban: text().primaryKey() });
  const items = arrayReader([{ id: -1, iban: SECRET }]);
  const throwing = () => Promise.reject(new Error(`No account ${SECRET}`));
  const CASES = {
    'a row that Postgres refuses': (step) => step.readFrom(items).writeTo(tableWriter(ibans)),
    'one in a parallel step': (step) => step.readFrom(items).writeTo(tableWriter(ibans)).parallel(2),
    "a processor's error": (step) => step.readFrom(items).processWith(throwing).writeTo(tableWriter(ibans)),
    'a key that splitting finds twice': (step) =>
      step
        .readFrom(tableReader(ibans))
        .writeTo(customWriter(() => {}))
        .parallel(2),
    "a tasklet's statement": (step) => step.execute(({ db }) => db.insert(ibans).values({ id: -1, iban: SECRET })),
    'a tasklet that is retried': (step) => step.execute(throwing).retry({ maxAttempts: 2, delay: 1 }),
    'an error from when': (step) => step.when(throwing).execute(() => {}),
  };

  test.each(Object.entries(CASES))('%s', async (_, build) => {
    await engine.query(`drop table if exists ibans; create table ibans (id integer check (id > 0), iban text);
      insert into ibans values (1, '${SECRET}'), (2, '${SECRET}')`);
    const job = jobOf(build).step('clean', (step) => step.always().execute(() => {}));
    const handle = await engine.start(job);
    const error = { message: expect.stringContaining(SECRET) };
    expect(await handle.result()).toMatchObject({ error });
    expect(await engine.client.status(handle.executionId)).toMatchObject({
      error,
      steps: [{ error }, { status: 'completed' }],
    });
    expect([heardOf(job, 'afterStep')[0], ...heardOf(job, 'afterJob')]).toMatchObject([{ error }, { error }]);

    const [{ events }] = await historiesOf(await temporalClient(), handle.workflowId);
    const history = events.map((event) => Buffer.from(event.constructor.encode(event).finish())).join();
    expect(history).not.toContain(SECRET);
    expect(history).toContain(`"towpath status ${handle.executionId}" shows it`);
  });

  test('nor when a step gives up on an outage', async () => {
    const [isRunning, mayEnd] = [latch(), latch()];
    const handle = await engine.start(jobOf((step) => step.execute(() => (isRunning.open(), mayEnd))));
    await isRunning;
    const store = await engine.client.backend().store();
    const run = { deps: { store, config: {} }, execution: { id: Number(handle.executionId) } };
    const outage = Object.assign(new Error(`GET /accounts/${SECRET}`), { code: 'ECONNRESET' });
    const last = new MockActivityEnvironment({ attempt: 3, retryPolicy: { maximumAttempts: 3 } }, QUIET);
    const thrown = last.run(guarded(() => withholding(run, 'work', Promise.reject(outage))));
    await expect(thrown).rejects.toMatchObject({ nonRetryable: true, message: expect.not.stringContaining(SECRET) });
    const { steps } = await engine.client.status(handle.executionId).finally(mayEnd.open);
    expect(steps[0].error.message).toContain(`${SECRET}\nStep "work" gave up`);
    await handle.result();
  });

  test('nor is what wraps an outage', async () => {
    let tries = 0;
    const cause = Object.assign(new Error(`GET /accounts/${SECRET}`), { code: 'ECONNRESET' });
    const handle = await engine.start(jobOf((step) => step.execute(() => (tries++ ? null : Promise.reject(cause)))));
    await handle.result();
    const history = JSON.stringify(await historiesOf(await temporalClient(), handle.workflowId));
    expect(history).toContain('ECONNRESET');
    expect(history).not.toContain(SECRET);
  });
});

test("an outage uses up none of a tasklet's attempts, and each execution has them all", async () => {
  const errors = [Object.assign(new Error('Reset'), { code: 'ECONNRESET' }), ...Array(5).fill(new TypeError('Busy'))];
  const work = () => errors.length > 0 && Promise.reject(errors.shift());
  const job = jobOf((step) => step.execute(work).retry({ on: [TypeError], maxAttempts: 2, delay: 1 }));
  for (const left of [3, 1]) {
    expect((await engine.run(job)).error.message).toBe('Busy');
    expect(errors).toHaveLength(left);
  }
  expect(await engine.run(job)).toMatchObject({ success: true, steps: [{ retries: 1 }] });
});

describe('heartbeats', () => {
  /** Starts a tasklet that waits for its signal, and counts the heartbeats that Temporal has seen. */
  async function waiting(heartbeatTimeout) {
    engine.config.heartbeatTimeout = heartbeatTimeout;
    let isRunning = false;
    const job = jobOf((step) =>
      step.execute(({ signal }) => new Promise((resolve) => ((isRunning = true), (signal.onabort = resolve)))),
    );
    const client = createClient(engine.config);
    onTestFinished(client.close);
    const handle = await client.start(engine.add(job));
    await until(() => isRunning);
    return { handle, workflow: (await temporalClient()).workflow.getHandle(handle.workflowId) };
  }

  test('are a few for each timeout', async () => {
    const { handle, workflow } = await waiting('8s');
    const times = new Set<number>();
    await until(async () => {
      const time = (await workflow.describe()).raw.pendingActivities[0]?.lastHeartbeatTime;
      return time && times.add(Number(time.seconds) + time.nanos / 1e9).size >= 3;
    });
    await handle.stop();
    const [first, , third] = times;
    // Load can only widen the gaps, or shift one heartbeat at the cost of its neighbour's.
    expect(third - first).toBeGreaterThan(2);
    expect((await handle.result()).status).toBe('stopped');
  });

  test.each(['stop', 'cancel'])('are not waited for by a %s', async (how) => {
    // The first would come long after this test has timed out.
    const { handle, workflow } = await waiting('1h');
    await (how === 'stop' ? handle.stop() : workflow.cancel());
    expect((await handle.result()).status).toBe('stopped');
  });
});
