import { randomUUID } from 'node:crypto';
import { inArray } from 'drizzle-orm';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { lockKey } from '../../src/databases/lock-key.js';
import { openStore } from '../../src/store/store.js';
import { createDatabase } from '../support/database.js';
import { DIALECT, testOn } from '../support/dialect.js';
import { range, until, useEngine } from '../support/engine.js';
import { ALL, numbersJob, unattended } from './support.js';

describe.each(['beside the data', 'in another database'])('with the audit tables %s', (place) => {
  let apart;
  afterAll(() => apart?.drop());
  const engine = useEngine(async () => {
    if (place === 'in another database') apart = await createDatabase();
    return { store: { database: apart?.url } };
  });
  const auditPool = () => (apart ?? engine.database).pool;
  const audit = async (text, values?) => (await auditPool().query(text, values)).rows;
  const ids = async (job) => (await engine.client.runs({ job })).executions.map(({ executionId }) => executionId);
  const checkpointsOf = (id) => engine.query('select from towpath.checkpoints where execution_id = $1', [id]);
  let store;
  beforeAll(async () => {
    const [business, audit] = [engine.database, apart].map((made) => made && { database: made.url, setting: 'test' });
    store = await openStore({ business, audit, schema: 'towpath', poolSize: 2, migrate: false });
  });
  afterAll(() => store.close());
  function age(...ids) {
    const { executions } = store.tables;
    const endedAt = store.audit.kit.plusSeconds(executions.endedAt, -10 * 86_400);
    return store.audit.db
      .update(executions)
      .set({ endedAt })
      .where(inArray(executions.id, ids.map(Number)));
  }

  test('an abandoned instance does not resume, and the next run begins anew', async () => {
    const { job, control, written } = await numbersJob(engine, { fails: true });
    const { executionId } = await engine.client.run(job);
    expect(await engine.client.abandon(executionId)).toMatchObject({ abandoned: true, resumable: false });
    await expect(engine.client.restart(executionId)).rejects.toThrow('was abandoned');

    control.fails = false;
    const next = await engine.client.run(job);
    expect(await written()).toHaveLength(10 + 30);
    await expect(engine.client.abandon(next.executionId)).rejects.toMatchObject({ reason: 'completed' });
    expect(await engine.client.status(next.executionId)).not.toHaveProperty('abandoned');
  });

  // SQLite does not show who waits for its lock.
  testOn('postgres', 'mysql').each([
    ['abandon', 'restart'],
    ['restart', 'abandon'],
    ['reset', 'restart'],
    ['restart', 'reset'],
  ])('when %s gets there just before %s, it wins and the other is refused', async (first, second) => {
    const { job, name, control, release, written } = await numbersJob(engine, { fails: true });
    const { executionId } = await engine.client.run(job);
    Object.assign(control, { fails: false, holds: true });
    const acts = {
      abandon: () => engine.client.abandon(executionId),
      reset: () => engine.client.reset(name),
      // With no worker, so that the client alone queues for the lock.
      restart: () => unattended(engine).restart(executionId),
    };

    // Both pass their first checks, then queue behind the test's own hold on the identity's lock.
    const [{ identity }] = await audit('select identity from towpath.instances where job = $1', [name]);
    const [holder] = await store.audit.begin();
    await holder.lock([lockKey('towpath', name, identity)]);
    const waiters = {
      postgres: "select from pg_stat_activity where datname = current_database() and wait_event = 'advisory'",
      mysql: "select from information_schema.processlist where db = database() and state = 'User lock'",
    }[DIALECT];
    const outcomes = [];
    for (const act of [first, second]) {
      outcomes.push(acts[act]().catch((error) => error));
      await until(async () => (await audit(waiters)).length === outcomes.length);
    }
    await holder.commit();

    const [winner, loser] = await Promise.all(outcomes);
    expect(winner).not.toBeInstanceOf(Error);
    expect(loser).toMatchObject({ name: 'RefusalError', reason: first === 'restart' ? 'running' : 'state' });
    if (first !== 'restart') return;
    await engine.client.stop(winner.executionId, { force: true });
    release();
    await (await engine.client.restart(executionId)).result();
    expect(await written()).toEqual(ALL);
  });

  test('reset refuses while the job runs, then forgets that job alone', async () => {
    const other = await numbersJob(engine);
    const kept = await engine.client.run(other.job);
    const { job, name, control } = await numbersJob(engine);
    const completed = await engine.client.run(job, { n: 1 });
    control.fails = true;
    const failed = await engine.client.run(job, { n: 2 });
    const waiting = await unattended(engine).start(job, { n: 3 });
    await expect(engine.client.reset(name)).rejects.toMatchObject({ executionId: waiting.executionId });
    expect((await engine.client.status(failed.executionId)).resumable).toBe(true);

    await engine.client.stop(waiting.executionId, { force: true });
    expect(await engine.client.reset(name)).toEqual({ instances: 3, executions: 3 });
    expect(await ids(name)).toEqual([]);
    expect(await audit('select from towpath.jobs where name = $1', [name])).toEqual([]);
    for (const { executionId } of [completed, failed]) expect(await checkpointsOf(executionId)).toEqual([]);
    expect(await ids(other.name)).toEqual([kept.executionId]);
    expect(await checkpointsOf(kept.executionId)).not.toEqual([]);
    control.fails = false;
    expect((await engine.client.run(job, { n: 1 })).status).toBe('completed');
  });

  test('purge deletes what is old and over, and spares what is recent or can resume', async () => {
    const { job, name, control } = await numbersJob(engine, { fails: true });
    const run = async (n) => (await engine.client.run(job, { n })).executionId;
    const [resumable, abandoned, resumedLater] = await Promise.all([1, 2, 3].map(run));
    await engine.client.abandon(abandoned);
    control.fails = false;
    const [recent, old] = [await run(3), await run(4)];
    await age(resumable, abandoned, resumedLater, old);

    expect(await engine.client.purge({ olderThan: '7d', job: name })).toEqual({
      instances: 2,
      executions: 2,
      spared: 1,
    });
    expect((await ids(name)).sort()).toEqual([resumable, resumedLater, recent].sort());
    for (const id of [abandoned, old]) expect(await checkpointsOf(id)).toEqual([]);
    const resumed = await (await engine.client.restart(resumable)).result();
    const chunks = await audit('select sum(items_read)::int n from towpath.steps where execution_id = $1', [
      resumed.executionId,
    ]);
    expect(chunks.map(({ n }) => Number(n))).toEqual([20]);
    expect(await run(4)).toMatch(/^\d+$/);
  });

  test('purge never uncovers an older instance of the same identity', async () => {
    const { job, name, control } = await numbersJob(engine, { fails: true });
    const failed = await engine.client.run(job, { n: 1 });
    control.fails = false;
    const completed = await engine.client.run(job, { n: 1 }, { fromStart: true });
    // As a clock that was set back would leave them: the later instance seems to be the older.
    await age(completed.executionId);

    expect(await engine.client.purge({ olderThan: '7d', job: name })).toMatchObject({ instances: 0 });
    await expect(engine.client.run(job, { n: 1 })).rejects.toMatchObject({ reason: 'completed' });
    await age(failed.executionId);
    expect(await engine.client.purge({ olderThan: '7d', job: name })).toMatchObject({ instances: 2 });
  });

  test('purge gets through more instances and rows than one batch holds', async () => {
    const { job, name } = await numbersJob(engine);
    const { executionId } = await engine.client.run(job);
    const { db, kit } = store.audit;
    const { instances, executions, steps } = store.tables;
    const now = new Date();
    const made = range(450).map((n) => ({
      id: randomUUID(),
      job: name,
      identity: `${n % 7}`,
      params: {},
      dryRun: false,
      createdAt: new Date(+now + n),
    }));
    const ended = {
      job: name,
      status: 'completed',
      params: {},
      options: {},
      plan: [],
      temporal: '',
      workflowId: '',
      runId: '',
      endedAt: now,
    };
    await db.insert(instances).values(made);
    await db.insert(executions).values(made.map(({ id }) => ({ ...ended, instanceId: id, requestId: id })));
    const chunk = {
      executionId: Number(executionId),
      step: 'more',
      ...{ itemsRead: 0, itemsWritten: 0, itemsFiltered: 0, errorsSkipped: 0 },
      partition: 1,
      worker: '',
      startedAt: now,
      endedAt: now,
    };
    await kit.insertAllAbsent(
      db,
      steps,
      range(20_500).map((n) => ({ ...chunk, chunk: n })),
    );
    expect(await engine.client.purge({ olderThan: 0, job: name })).toEqual({
      instances: 451,
      executions: 451,
      spared: 0,
    });
    expect(await audit('select from towpath.steps where execution_id = $1', [executionId])).toEqual([]);
    await expect(engine.client.purge({ olderThan: '30' })).rejects.toThrow('not a duration');
  });
});
