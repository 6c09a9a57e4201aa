// Drives one reader or writer session on real transactions, as the chunk loop does, without Temporal.
import { drizzle } from 'drizzle-orm/node-postgres';
import { RecordError } from '../../src/jobs/errors.js';
import { databaseErrorOf, hasKind } from '../../src/databases/error-kinds.js';
import { Transaction } from '../../src/databases/postgres/connection/transaction.js';
import { withOwnSettings } from './database.js';

const throughJson = (value) => (value === undefined ? undefined : JSON.parse(JSON.stringify(value)));

/** Postgres's own tests see its transactions with nothing in between. */
function onPool(pool, options) {
  let current;
  const sql = {
    dialect: 'postgres',
    query: (config, values) => current.query(config, values),
    submit: (stream) => current.submit(stream),
    attempt: (work) => current.attempt(work),
  };
  const begin = async () => pool && ([current] = await Transaction.begin(withOwnSettings(pool))) && current;
  return { sql, db: drizzle({ client: sql, ...options }), begin };
}

function onDatabase(database, options) {
  const connection = database.share({ settings: new Map(), drizzle: options, patience: 60_000 });
  async function begin() {
    const [transaction] = await database.begin();
    connection.enter(transaction);
    return transaction;
  }
  return { sql: connection.sql('writer'), db: connection.db('writer'), begin };
}

/** Takes an open `database` of any driver, or a `pool` of Postgres. Sessions that touch no database need neither. */
async function openScope({ database, pool, casing, schema }) {
  const { sql, db, begin } = database ? onDatabase(database, { casing, schema }) : onPool(pool, { casing, schema });
  let current = await begin();
  const log = { debug() {}, info() {}, warn() {}, error() {} };
  const step = {
    job: 'job',
    step: 'step',
    executionId: '1',
    params: {},
    services: undefined,
    results: {},
    log,
    db,
    signal: new AbortController().signal,
    idempotencyKey: 'step',
  };
  return {
    sql,
    step,
    commit: async () => {
      await current?.commit();
      current = await begin();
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
    isBadRecord: (error) => error instanceof RecordError || hasKind(error, 'bad-data'),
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

/** Ways to run a whole reader or writer. `where` gives what `openScope` takes. */
export function chunksOn(where) {
  return {
    /** Writes one chunk. Returns its refusals as [ordinal, SQLSTATE or message]. */
    async write(writer, items, { piece = 1000, ...options } = {}) {
      const open = await openWriter(writer, { ...where(), ...options });
      try {
        for (let at = 0; at < items.length; at += piece) await open.write(items.slice(at, at + piece));
        await open.commit();
        return open.refused.map(({ ordinal, error }) => [ordinal, databaseErrorOf(error)?.code ?? error.message]);
      } finally {
        await open.close();
      }
    },

    /** Reads to the end, with a new session for every batch. `each` plays the writer, in the batch's transaction. */
    async read(reader, { size = 1000, each = undefined, cursor = undefined, ...options } = {}) {
      const items = [];
      for (;;) {
        const open = await openReader(reader, { ...where(), cursor, ...options });
        try {
          const batch = await open.read(size);
          if (!batch) return items;
          items.push(...batch.items);
          await each?.(batch.items, open.db);
          await open.session.settle?.();
          cursor = await open.commit();
        } finally {
          await open.close();
        }
      }
    },
  };
}
