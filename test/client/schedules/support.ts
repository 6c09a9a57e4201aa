import { Client, Connection } from '@temporalio/client';
import { afterAll, beforeAll } from 'vitest';
import { createClient, defineJob } from '../../../src/index.js';
import { unique } from '../../support/engine.js';
import { temporalAddress } from '../../support/temporal.js';

/** A cron that no test waits for. */
export const RARELY = '0 0 29 2 *';

export const idle = (name = unique('idle')) => defineJob(name).step('work', (step) => step.execute(() => {}));

/** Temporal's own client, and towpath clients whose schedules are removed when the file ends. */
export function useSchedules() {
  const clients = [];
  const tools = {
    temporal: undefined as unknown as Client,
    clientFor(jobs, taskQueue = unique('queue')) {
      const client = createClient({ jobs, taskQueue, temporal: { address: temporalAddress() } });
      clients.push({ client, taskQueue });
      return client;
    },
  };
  beforeAll(async () => {
    tools.temporal = new Client({ connection: await Connection.connect({ address: temporalAddress() }) });
  });
  afterAll(async () => {
    for await (const { scheduleId } of tools.temporal.schedule.list()) {
      if (clients.some(({ taskQueue }) => scheduleId.startsWith(`towpath:${taskQueue}:`))) {
        await tools.temporal.schedule
          .getHandle(scheduleId)
          .delete()
          .catch(() => {});
      }
    }
    await Promise.all([...clients.map(({ client }) => client.close()), tools.temporal.connection.close()]);
  });
  return tools;
}
