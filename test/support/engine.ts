// Real workers and clients on the run's Temporal server, each with a database and a task queue of its own.
import { randomBytes } from 'node:crypto';
import { DefaultLogger, Runtime } from '@temporalio/worker';
import { afterAll, beforeAll, vi } from 'vitest';
import { createClient, createWorker } from '../../src/index.js';
import { loggerFrom } from '../../src/jobs/log.js';
import { createDatabase } from './database.js';
import { temporalAddress } from './temporal.js';

// Tests fail jobs on purpose, and the SDK would print each with its stack.
Runtime.install({ logger: new DefaultLogger('ERROR'), telemetryOptions: { logging: { filter: 'ERROR' } } });

/** Test files share one namespace, in which a job's name is its workflow id. */
export const unique = (name: string) => `${name}_${randomBytes(4).toString('hex')}`;

export const range = (count: number, first = 1) => Array.from({ length: count }, (_, index) => first + index);

/** Resolves with the first truthy value of `probe`. */
export const until = (probe, timeout = 60_000) => vi.waitUntil(probe, { timeout, interval: 25 });

/** A promise with its `open` function: what a job's callback and its test wait on. */
export function latch() {
  let open;
  const opened = new Promise((resolve) => (open = resolve));
  return Object.assign(opened, { open });
}

export async function collect(iterable) {
  const items = [];
  for await (const item of iterable) items.push(item);
  return items;
}

export async function startEngine(overrides = {}, databaseOptions = {}) {
  const database = await createDatabase(databaseOptions);
  const logs = [];
  const config = {
    jobs: [],
    database: database.url,
    temporal: { address: temporalAddress() },
    taskQueue: unique('queue'),
    logger: loggerFrom((level, message, fields) => logs.push({ level, message, ...fields })),
    ...overrides,
  };
  const worker = await createWorker(config);
  void worker.run();
  const client = createClient(config);
  const query = async (text, values?) => (await database.pool.query(text, values)).rows;
  /** Makes the worker know a job, in place of any with the same name. */
  const add = (job) => {
    config.jobs.splice(0, Infinity, ...config.jobs.filter(({ name }) => name !== job.name), job);
    return job;
  };
  return {
    config,
    client,
    database,
    logs,
    query,
    add,
    run: (job, params?, options?) => client.run(add(job), params, options),
    start: (job, params?, options?) => client.start(add(job), params, options),
    /** The first column of a query's rows. */
    column: async (text, values?) => (await query(text, values)).map((row) => Object.values(row)[0]),
    async stop() {
      await Promise.all([worker.shutdown(), client.close()]);
      await database.drop();
    },
  };
}

/** One engine for a whole file, since a worker takes a second to make. Its fields are there once the tests run. */
export function useEngine(overrides = {}, databaseOptions = {}) {
  const engine = {} as Awaited<ReturnType<typeof startEngine>>;
  beforeAll(
    async () =>
      void Object.assign(
        engine,
        await startEngine(typeof overrides === 'function' ? await overrides() : overrides, databaseOptions),
      ),
  );
  afterAll(() => engine.stop());
  return engine;
}
