import { Client, Connection } from '@temporalio/client';
import { expect, type TestContext } from 'vitest';
import { until } from '../../../support/engine.js';
import { temporalAddress } from '../../../support/temporal.js';
import { createLoad, expectWhole, MOMENTS } from './loads.js';
import type { Site } from '../../../support/site.js';

export interface Outage {
  begin(): Promise<unknown>;
  end(): Promise<unknown>;
  /** For an outage that gives no error: whether the jobs have been kept waiting long enough. */
  isFelt?(): Promise<boolean>;
}

/** Whether Temporal is trying one of the workflow's activities again, or has nothing more to try. */
async function fateOf(temporal: Client, workflowId: string) {
  const { status, raw } = await temporal.workflow.getHandle(workflowId).describe();
  if (status.name !== 'RUNNING') return 'ended';
  return raw.pendingActivities.some(({ attempt }) => attempt > 1) ? 'waiting' : undefined;
}

/** Has the outage strike a job at each of the `MOMENTS`, and last until it has cost each an attempt. All must complete. */
export async function rideOut({ onTestFinished }: TestContext, site: Site, outage: Outage) {
  const temporal = new Client({ connection: Connection.lazy({ address: temporalAddress() }) });
  onTestFinished(() => temporal.connection.close());
  const engine = await site.startEngine();
  const runs = [];
  for (const [moment, shape] of Object.entries(MOMENTS)) {
    const load = await createLoad(site, shape);
    onTestFinished(load.open);
    runs.push({ moment, load, handle: await engine.start(load.job) });
  }
  await Promise.all(runs.map(({ load }) => load.reached));

  await outage.begin();
  for (const { load } of runs) load.open();
  const fates = {};
  for (const { moment, handle } of runs)
    fates[moment] = await until(async () =>
      (await outage.isFelt?.()) ? 'waiting' : fateOf(temporal, handle.workflowId),
    );
  await outage.end();

  for (const { moment, load, handle } of runs) {
    await expectWhole(load, await handle.result(), moment);
    // One that has got as far as afterJob may have no more need of Postgres.
    if (moment !== 'in afterJob') expect(fates[moment], `${moment}, during the outage`).toBe('waiting');
  }
}
