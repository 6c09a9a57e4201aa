import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished, vi } from 'vitest';
import { createClient, createWorker, defineJob } from '../../../src/index.js';
import { loggerFrom } from '../../../src/jobs/log.js';
import { emptyFolder } from '../../client/support.js';
import { createDatabase } from '../../support/database.js';
import { unique } from '../../support/engine.js';
import { temporalAddress } from '../../support/temporal.js';

export const trivialJob = () => defineJob(unique('job')).step('only', (step) => step.execute(() => undefined));

export function fileWith(text: string, name = 'file') {
  const path = join(emptyFolder(), name);
  writeFileSync(path, text);
  return path;
}

/** Sets variables until the test ends. */
export function setVariables(variables: Record<string, string | undefined>) {
  for (const [name, value] of Object.entries(variables)) vi.stubEnv(name, value);
  onTestFinished(() => void vi.unstubAllEnvs());
}

/** A database and a task queue, for clients and workers that differ. All are gone when the test ends. */
export async function deployment(jobs = [], shared = {}) {
  const database = await createDatabase();
  onTestFinished(() => database.drop());
  const logs = [];
  const taskQueue = unique('queue');
  const config = (dataConverter?) => ({
    jobs,
    database: database.url,
    taskQueue,
    temporal: { address: temporalAddress(), ...(dataConverter && { dataConverter }) },
    logger: loggerFrom((level, message, fields) => logs.push({ level, message, ...fields })),
    ...shared,
  });
  return {
    database,
    taskQueue,
    config,
    /** The messages that were logged under this event. */
    said: (event: string) => logs.filter((entry) => entry.event === event).map(({ message }) => message),
    client(dataConverter?) {
      const client = createClient(config(dataConverter));
      onTestFinished(() => client.close());
      return client;
    },
    async worker(dataConverter?) {
      const worker = await createWorker(config(dataConverter));
      void worker.run();
      onTestFinished(() => worker.shutdown());
      return worker;
    },
  };
}

/** Every string and payload in a message of Temporal's, as text. */
export function textOf(value): string {
  if (value instanceof Uint8Array) return Buffer.from(value).toString('latin1');
  return typeof value === 'object' && value ? Object.values(value).map(textOf).join(' ') : String(value);
}
