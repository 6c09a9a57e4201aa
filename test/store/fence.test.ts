import { describe, expect, onTestFinished, test } from 'vitest';
import { defineJob } from '../../src/index.js';
import { requestFor } from '../../src/store/admission.js';
import { createStep } from '../../src/store/checkpoints.js';
import { closeExecution } from '../../src/store/close-execution.js';
import { Ledger } from '../../src/store/ledger.js';
import { openExecution } from '../../src/store/open-execution.js';
import { openStore } from '../../src/store/store.js';
import { createDatabase } from '../support/database.js';

const entry = () => ({
  itemsRead: 1,
  itemsWritten: 1,
  itemsFiltered: 0,
  errorsSkipped: 0,
  startedAt: new Date(),
  rejects: [],
});

async function source() {
  const database = await createDatabase();
  onTestFinished(database.drop);
  return { database: database.url, setting: 'test' };
}

async function scene(isAuditApart) {
  const store = await openStore({
    business: await source(),
    audit: isAuditApart ? await source() : undefined,
    schema: 'my schema',
    poolSize: 5,
    migrate: true,
  });
  onTestFinished(store.close);
  const { definition } = defineJob('job').step('step', (step) => step.execute(() => {}));
  const { request, workflowId } = requestFor(definition, {}, {}, 'test');
  const execution = await openExecution(store, definition, request, {
    workflowId,
    runId: 'run',
    isRunning: async () => true,
  });
  await createStep(store, execution, 'step', { state: 'open', round: 1, afterFailure: false, notes: [] }, [{}]);
  const place = { instanceId: execution.instanceId, executionId: execution.id, step: 'step', partition: 1 };
  return {
    store,
    execution,
    claim: async () => new Ledger(store, await Ledger.claim(store, place)),
    audited: () => store.audit.db.$count(store.tables.steps),
  };
}

describe.each([false, true])('with the audit tables apart: %s', (isAuditApart) => {
  test('an earlier owner cannot begin a chunk', async () => {
    const { claim } = await scene(isAuditApart);
    const earlier = await claim();
    await claim();
    await expect(earlier.begin()).rejects.toThrow('Another worker has taken this step over');
    await earlier.close();
  });

  test('an earlier owner whose connection could not be ended still cannot commit', async () => {
    const { claim, store, audited } = await scene(isAuditApart);
    const earlier = await claim();
    const [transaction] = await earlier.begin();
    await store.business.pool.query('update "my schema".checkpoints set claim = claim + 1');
    await transaction.query('create table written ()');
    await expect(earlier.commit({}, entry())).rejects.toThrow('Another worker has taken this step over');
    await earlier.close();
    await claim();
    expect((await store.business.pool.query("select to_regclass('written') as found")).rows).toEqual([{ found: null }]);
    expect(await audited()).toBe(0);
  });

  test('a claim ends an earlier owner that holds the checkpoint locked', async () => {
    const { claim } = await scene(isAuditApart);
    const earlier = await claim();
    const [transaction] = await earlier.begin();
    await transaction.query('update "my schema".checkpoints set estimate = 1');
    expect((await claim()).checkpoint).toMatchObject({ claim: 2, estimate: null });
    await expect(earlier.commit({}, entry())).rejects.toThrow();
    await earlier.close();
  });

  test('nothing can be claimed or committed once the execution has ended', async () => {
    const { claim, store, execution, audited } = await scene(isAuditApart);
    const owner = await claim();
    await owner.begin();
    await closeExecution(store, execution, { status: 'stopped' });
    await expect(owner.commit({}, entry())).rejects.toThrow();
    await owner.close();
    await expect(claim()).rejects.toThrow('has already ended');
    expect(await audited()).toBe(0);
  });
});

test('several processes can create the tables at once, and older code refuses newer tables', async () => {
  const options = { business: await source(), audit: undefined, schema: 'towpath', poolSize: 2, migrate: true };
  const stores = await Promise.all(Array.from({ length: 6 }, () => openStore(options)));
  const { rows } = await stores[0].business.pool.query('select part, version from towpath.migrations order by 1, 2');
  expect(rows.map(Object.values)).toEqual([
    ['audit', 1],
    ['audit', 2],
    ['checkpoints', 1],
  ]);
  await stores[0].business.pool.query("insert into towpath.migrations values ('audit', 99)");
  await Promise.all(stores.map((store) => store.close()));
  await expect(openStore(options)).rejects.toThrow('are at version 99, and this towpath knows only up to 2');
});
