import { expect, test } from 'vitest';
import { z } from 'zod';
import { arrayReader, customWriter, defineJob } from '../../src/index.js';
import { unique, useEngine } from '../support/engine.js';

const engine = useEngine();

test('the last completed run is fixed when an instance begins, and is never a dry run or an unfinished one', async () => {
  let seen;
  let broken;
  const look = (n, { instanceId, lastCompleted, params }) => {
    seen = { instanceId, lastCompleted };
    if (params.day.getTime() === broken) throw new Error('no');
    return n;
  };
  const job = defineJob(unique('job'), { params: z.object({ day: z.date() }) })
    .step('look', (step) =>
      step
        .readFrom(arrayReader([1]))
        .processWith(look)
        .writeTo(customWriter(() => {})),
    )
    .step('mark', (step) => step.execute(({ params }) => BigInt(params.day.getTime())));
  const run = async (day, options?) => ({ ...(await engine.run(job, { day: new Date(day) }, options)), ...seen });

  broken = 1;
  const begun = await run(1);
  broken = 2;
  const first = await run(1);
  expect([begun.lastCompleted, first.lastCompleted, first.instanceId]).toEqual([
    undefined,
    undefined,
    begun.instanceId,
  ]);
  const { startedAt, instanceId } = await engine.client.status(begun.executionId);
  expect(instanceId).toBe(begun.instanceId);
  const expected = {
    executionId: first.executionId,
    startedAt: new Date(startedAt),
    params: { day: new Date(1) },
    results: expect.objectContaining({ mark: 1n }),
  };

  expect((await run(9, { dryRun: true })).lastCompleted).toEqual(expected);
  expect((await run(2)).lastCompleted).toEqual(expected);
  expect(await run(3)).toMatchObject({ status: 'completed', lastCompleted: expected });
  expect((await run(4)).lastCompleted.params).toEqual({ day: new Date(3) });
  expect((await engine.client.purge({ olderThan: 0, job: job.name })).instances).toBe(4);
  broken = undefined;
  expect((await run(2, { dryRun: true })).lastCompleted).toEqual(expected);
  expect(await run(2)).toMatchObject({ status: 'completed', lastCompleted: expected });
});
