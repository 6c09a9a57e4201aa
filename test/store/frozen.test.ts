// A process may freeze, or its machine vanish, inside any of towpath's own transactions.
import pg from 'pg';
import { expect, test, vi } from 'vitest';
import { defineJob } from '../../src/index.js';
import { requestFor } from '../../src/store/admission.js';
import { createStep, stepState } from '../../src/store/checkpoints.js';
import { closeExecution, LOST } from '../../src/store/close-execution.js';
import { Ledger } from '../../src/store/ledger.js';
import { openExecution } from '../../src/store/open-execution.js';
import { recordStep, stepsOf } from '../../src/store/step-executions.js';
import { openStore } from '../../src/store/store.js';
import { createDatabase } from '../support/database.js';

const { definition } = defineJob('job').step('step', (step) => step.execute(() => {}));
const { request, workflowId } = requestFor(definition, {}, {}, 'test');
const head = { state: 'open', round: 1, afterFailure: false, notes: [] };
const skipped = {
  itemsRead: 1,
  itemsWritten: 0,
  itemsFiltered: 0,
  errorsSkipped: 1,
  startedAt: new Date(),
  rejects: [],
};

const open = (store, wish = request) =>
  openExecution(store, definition, wish, { workflowId, runId: 'run', isRunning: async () => true });
const create = async (store) => createStep(store, await open(store), 'step', head, [{}, {}]);

async function claim(store, partition = 1) {
  const { instanceId, id } = await open(store);
  return new Ledger(store, await Ledger.claim(store, { instanceId, executionId: id, step: 'step', partition }));
}

async function withLedger(ledger, work) {
  await ledger.begin();
  await work(ledger).finally(() => ledger.close());
}

const skip = (ledger) => withLedger(ledger, () => ledger.commit({}, skipped, () => {}));

// What is done beforehand, what freezes just short of its COMMIT, and what must get done all the same.
const CASES = {
  'opening an execution': [() => {}, open, open],
  'creating a step': [open, create, create],
  'claiming a partition': [create, claim, claim],
  'spending the skip budget': [
    async (store) => (await create(store), claim(store)),
    (_, ledger) => skip(ledger),
    async (store) => skip(await claim(store, 2)),
  ],
  'failing a step': [
    async (store) => (await create(store), claim(store)),
    (_, ledger) => ledger.fail({ type: 'Error', message: 'Failed' }),
    async (store) => skip(await claim(store, 2)),
  ],
};

async function scene(onTestFinished) {
  const database = await createDatabase();
  let onCommit;
  class FreezingClient extends pg.Client {
    query(...args) {
      if (args[0] !== 'commit' || !onCommit) return super.query(...args);
      return new Promise((wake) => onCommit(wake)).then(() => super.query(...args));
    }
  }
  const pool = new pg.Pool({ connectionString: database.url, Client: FreezingClient }).on('error', () => {});
  onTestFinished(() => database.drop().then(() => pool.end()));
  const business = { database: pool, setting: 'test' };
  return {
    store: await openStore({ business, audit: undefined, schema: 'towpath', poolSize: 5, migrate: true }),
    /** Runs `work` up to its COMMIT. Returns the function that lets it go on. */
    async freeze(work) {
      const hasFrozen = new Promise((resolve) => (onCommit = resolve));
      const frozen = work();
      const wake = await hasFrozen;
      onCommit = undefined;
      return () => (wake(), frozen);
    },
  };
}

test.concurrent.for(Object.keys(CASES))(
  'a worker frozen while %s holds nobody up for long',
  async (name, { onTestFinished }) => {
    const [before, freezes, goesOn] = CASES[name];
    const { store, freeze } = await scene(onTestFinished);
    const prepared = await before(store);
    const wake = await freeze(() => freezes(store, prepared));
    await goesOn(store);
    await expect(wake()).rejects.toThrow('No connection to Postgres');
  },
);

test.concurrent("a terminated execution's worker cannot keep a step from its successor", async ({ onTestFinished }) => {
  const { store, freeze } = await scene(onTestFinished);
  const earlier = await open(store);
  const wake = await freeze(() => createStep(store, earlier, 'step', head, [{}]));
  const later = await open(store, { ...request, requestId: 'later' });
  const creating = createStep(store, later, 'step', head, [{}]);
  const waiting = "select from pg_stat_activity where datname = current_database() and wait_event_type = 'Lock'";
  await vi.waitUntil(async () => (await store.business.pool.query(waiting)).rowCount, 60_000);
  await Promise.allSettled([wake(), creating]);
  expect((await stepState(store, later.instanceId, 'step')).head.executionId).toBe(later.id);
});

test.concurrent(
  'a worker that wakes after its execution has ended leaves no step running',
  async ({ onTestFinished }) => {
    const { store } = await scene(onTestFinished);
    const execution = await open(store);
    await closeExecution(store, execution, LOST);
    const step = { step: 'step', position: 0, status: 'running', ran: true };
    await expect(recordStep(store, execution, step, undefined)).rejects.toThrow('has already ended');
    expect(await stepsOf(store, execution)).toEqual([]);
  },
);
