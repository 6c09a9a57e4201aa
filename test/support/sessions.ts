// Drives one reader or writer session on real transactions, as the chunk loop does, without Temporal.
import { drizzle } from 'drizzle-orm/node-postgres';
import { RecordError } from '../../src/jobs/errors.js';
import { postgresErrorOf } from '../../src/databases/postgres/connection/errors.js';
import { Transaction } from '../../src/databases/postgres/connection/transaction.js';
import { withOwnSettings } from './database.js';

const throughJson = (value) => (value === undefined ? undefined : JSON.parse(JSON.stringify(value)));

/** `pool` may be left out for sessions that never touch the database. */
async function openScope({ pool, casing, schema }) {
  let current;
  const begin = async () => pool && ([current] = await Transaction.begin(withOwnSettings(pool)));
  await begin();
  const sql = {
    dialect: 'postgres',
    query: (config, values) => current.query(config, values),
    submit: (stream) => current.submit(stream),
    attempt: (work) => current.attempt(work),
  };
  const log = { debug() {}, info() {}, warn() {}, error() {} };
  const step = {
    job: 'job',
    step: 'step',
    executionId: '1',
    params: {},
    services: undefined,
    results: {},
    log,
    db: drizzle({ client: sql, casing, schema }),
    signal: new AbortController().signal,
    idempotencyKey: 'step',
  };
  return {
    sql,
    step,
    commit: async () => {
      await current?.commit();
      await begin();
    },
    rollback: async () => current?.rollback(),
  };
}

async function opening(scope, open) {
  try {
    return await open();
  } catch (error) {
    await scope.rollback();
    throw error;
  }
}

export async function openReader(reader, { cursor, partition, ...options } = {}) {
  const scope = await openScope(options);
  const notes = [];
  const context = { ...scope, cursor, partition, note: (text) => notes.includes(text) || notes.push(text) };
  const session = await opening(scope, () => reader.open(context));
  return {
    session,
    notes,
    db: scope.step.db,
    read: (max) => session.read(max),
    /** Commits, and returns the cursor as it would come back from the store. */
    commit: async () => {
      await scope.commit();
      return throughJson(session.cursor());
    },
    close: async () => {
      await scope.rollback();
      await session.close();
    },
  };
}

export async function partitionsOf(reader, count, options = {}) {
  const scope = await openScope(options);
  try {
    return throughJson(await reader.partition(count, { ...scope, note() {} }));
  } finally {
    await scope.rollback();
  }
}

export async function openWriter(
  writer,
  { state, stepKey = 'key', dryRun = false, maxSkips = Infinity, ...options } = {},
) {
  const scope = await openScope(options);
  const refused = [];
  const notes = [];
  let next = 0;
  const context = {
    ...scope,
    state,
    stepKey,
    dryRun,
    repeat: (_, call) => call(),
    sizeOf: () => 1,
    owner: { instanceId: 'instance', round: 1, home: 'towpath' },
    note: (text) => notes.includes(text) || notes.push(text),
    isBadRecord: (error) => error instanceof RecordError || /^2[23]/.test(postgresErrorOf(error)?.code ?? ''),
    refuse(ordinal, error) {
      refused.push({ ordinal, error });
      if (refused.length > maxSkips) throw new Error('The step can skip no more.');
    },
    contextFor: (ordinals) => ({ ...scope.step, idempotencyKey: ordinals.join() }),
  };
  const session = await opening(scope, () => writer.open(context));
  return {
    session,
    /** Ordinals begin again at 0 after each commit, as they do in a chunk. */
    refused,
    notes,
    db: scope.step.db,
    write: (items) =>
      session.write(
        items,
        items.map(() => next++),
      ),
    /** Ends the chunk, and returns the state as it would come back from the store. */
    commit: async () => {
      await session.flush();
      const committed = throughJson(await session.checkpoint?.());
      await scope.commit();
      next = 0;
      return committed;
    },
    /** Commits the transaction in which the session has finished. */
    end: scope.commit,
    /** Rolls back what was not committed. */
    close: async () => {
      await scope.rollback();
      await session.close();
    },
  };
}
