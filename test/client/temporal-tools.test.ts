// What an operator can do behind towpath's back, with Temporal's own command.
import { expect, test } from 'vitest';
import { until, useEngine } from '../support/engine.js';
import { ALL, numbersJob, temporalWorkflow } from './support.js';

const engine = useEngine();

const resetTo = (workflowId, type) => temporalWorkflow('reset', workflowId, '--type', type, '--reason', 'test');

/** Resets to the workflow task that sends the first slice off: the step has been started, and none of it done. */
async function resetToFirstSlice(workflowId) {
  const { events } = JSON.parse(await temporalWorkflow('show', workflowId, '--output', 'json'));
  const slice = events.find((event) => event.activityTaskScheduledEventAttributes?.activityType.name === 'runSlice');
  const task = slice.activityTaskScheduledEventAttributes.workflowTaskCompletedEventId;
  await temporalWorkflow('reset', workflowId, '--event-id', task, '--reason', 'test');
}

const RESETS = [
  ['its start', (workflowId) => resetTo(workflowId, 'FirstWorkflowTask')],
  ['the middle of a step', resetToFirstSlice],
];

const ended = (workflowId) =>
  until(async () => {
    const { workflowExecutionInfo } = JSON.parse(await temporalWorkflow('describe', workflowId, '--output', 'json'));
    return !workflowExecutionInfo.status.endsWith('RUNNING');
  });
const statuses = async (job) => (await engine.client.runs({ job })).executions.map(({ status }) => status);

test.each([
  ['cancel', 'stopped'],
  ['terminate', 'failed'],
])('%s of a running workflow leaves it %s, and a restart writes each record once', async (verb, status) => {
  const { job, held, release, written } = await numbersJob(engine, { holds: true });
  const handle = await engine.client.start(job);
  await held;
  await temporalWorkflow(verb, handle.workflowId);
  expect((await handle.result()).status).toBe(status);

  release();
  await (await engine.client.restart(handle.executionId)).result();
  expect(await written()).toEqual(ALL);
  expect(await statuses(job.name)).toEqual(['completed', status]);
});

test.each(RESETS)('a running workflow that is reset to %s goes on from its checkpoint', async (_, reset) => {
  const { job, held, release, written } = await numbersJob(engine, { holds: true });
  const handle = await engine.client.start(job);
  const waiting = handle.result();
  await held;
  await reset(handle.workflowId);
  release();

  expect(await waiting).toMatchObject({ status: 'completed', steps: [{ itemsRead: 30 }, { name: 'after' }] });
  expect(await written()).toEqual(ALL);
  expect(await statuses(job.name)).toEqual(['completed']);
});

test.each(RESETS)(
  'a failed workflow that is reset to %s writes nothing, and can still be restarted',
  async (_, reset) => {
    const { job, control, written } = await numbersJob(engine, { fails: true });
    const handle = await engine.client.start(job);
    await handle.result();
    control.fails = false;
    await reset(handle.workflowId);
    await ended(handle.workflowId);
    expect(await written()).toEqual(ALL.slice(0, 10));

    await (await engine.client.restart(handle.executionId)).result();
    expect(await written()).toEqual(ALL);
    expect(await statuses(job.name)).toEqual(['completed', 'failed']);
  },
);

test.each(RESETS)('a completed workflow that is reset to %s writes nothing again', async (_, reset) => {
  const { job, written } = await numbersJob(engine);
  const handle = await engine.client.start(job);
  await handle.result();
  await reset(handle.workflowId);
  await ended(handle.workflowId);

  expect(await written()).toEqual(ALL);
  expect(await statuses(job.name)).toEqual(['completed']);
});

test.each(['cancel', 'terminate'])('%s of a workflow that has ended changes nothing', async (verb) => {
  const { job, control } = await numbersJob(engine);
  for (const fails of [false, true]) {
    control.fails = fails;
    const handle = await engine.client.start(job, { fails });
    await handle.result();
    // Temporal refuses one and ignores the other.
    await temporalWorkflow(verb, handle.workflowId).catch((error) => expect(error.stderr).toMatch(/already completed/));
  }
  expect(await statuses(job.name)).toEqual(['failed', 'completed']);
});
