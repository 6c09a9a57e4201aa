import { inspect } from 'node:util';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { freePort } from '../../src/embedded/ports.js';
import { defineJob } from '../../src/index.js';
import { unique, until, useEngine } from '../support/engine.js';
import { temporalAddress } from '../support/temporal.js';
import { ALL, numbersJob, temporalWorkflow, unattended } from './support.js';

const engine = useEngine(() => ({ temporal: { address: temporalAddress(), uiUrl: 'http://localhost:8233' } }));

describe('looking', () => {
  test('status shows the committed counts of a running step, then its end', async () => {
    const { job, held, release } = await numbersJob(engine, { holds: true });
    const handle = await engine.client.start(job, { day: new Date('2026-01-31'), id: 2n ** 60n });
    await held;
    const running = await until(async () => {
      const status = await engine.client.status(handle.executionId);
      return status.steps[0].commits === 1 && status;
    });
    expect(running).toMatchObject({
      status: 'running',
      params: { day: '2026-01-31T00:00:00.000Z', id: '1152921504606846976' },
      resumable: false,
      progress: { step: 'copy', itemsRead: 10 },
      steps: [
        { name: 'copy', status: 'running', itemsRead: 10, itemsWritten: 10, rollbacks: 0 },
        { name: 'after', status: 'pending' },
      ],
      uiUrl: `http://localhost:8233/namespaces/default/workflows/${encodeURIComponent(handle.workflowId)}`,
    });

    release();
    await handle.result();
    const ended = await engine.client.status(handle.executionId);
    expect(ended.steps.map(({ status, itemsRead }) => [status, itemsRead])).toEqual([
      ['completed', 30],
      ['completed', 0],
    ]);
    expect(ended.endedAt > ended.startedAt).toBe(true);
    expect(JSON.parse(JSON.stringify(ended))).toStrictEqual(ended);
  });

  test('runs filters by job and status, and a new run does not shift the next page', async () => {
    const job = defineJob(unique('job')).step('one', (step) =>
      step.execute(({ params }) => (params.n === 2 ? Promise.reject(new Error('two')) : undefined)),
    );
    for (const n of [1, 2, 3]) await engine.run(job, { n });
    const numbers = ({ executions }) => executions.map(({ params }) => params.n);

    const first = await engine.client.runs({ job: job.name, limit: 2 });
    await engine.run(job, { n: 4 });
    const second = await engine.client.runs({ job: job.name, limit: 1, before: first.next });
    expect([numbers(first), numbers(second), second.next]).toEqual([[3, 2], [1], undefined]);
    expect(numbers(await engine.client.runs({ job: job.name, status: 'failed' }))).toEqual([2]);
    await expect(engine.client.runs({ job: `${job.name}x` })).rejects.toThrow(`Did you mean "${job.name}"?`);
    await expect(engine.client.runs({ status: 'fail' })).rejects.toThrow('Did you mean "failed"?');
    await expect(engine.client.runs({ before: '1 or 1=1' })).rejects.toThrow('must be the id of an execution');
  });

  test('jobs lists those that are configured and those that have only a history', async () => {
    const ran = await numbersJob(engine);
    const { executionId } = await engine.client.run(ran.job);
    const fresh = defineJob('fresh', { params: z.object({ file: z.string() }) }).step('a', (s) => s.execute(() => 1));
    const jobs = await unattended(engine, { jobs: [fresh] }).jobs();

    expect(jobs[0]).toEqual({ name: 'fresh', configured: true, steps: ['a'], params: ['file'] });
    expect(jobs.find(({ name }) => name === ran.name)).toMatchObject({
      configured: false,
      steps: ['copy', 'after'],
      lastExecution: { executionId, status: 'completed' },
    });
  });

  test.each([
    ['status', (client, name, id) => client.status(id)],
    ['runs', async (client, job) => (await client.runs({ job, status: 'failed' })).executions[0]],
    ['jobs', async (client, name) => (await client.jobs()).find((job) => job.name === name).lastExecution],
  ])('%s shows a terminated run as failed', async (_, look) => {
    const { job } = await numbersJob(engine);
    const { executionId, workflowId } = await unattended(engine).start(job);
    await temporalWorkflow('terminate', workflowId);
    expect(await look(engine.client, job.name, executionId)).toMatchObject({
      executionId,
      status: 'failed',
      error: { type: 'WorkflowLost' },
    });
  });

  test('while Temporal is down a run is shown as unconfirmed, and its job cannot be reset', async () => {
    const { job } = await numbersJob(engine);
    const { executionId } = await unattended(engine).start(job);
    const blind = unattended(engine, { temporal: { address: `127.0.0.1:${await freePort()}` } });
    const [status, { executions }, refusal] = await Promise.all([
      blind.status(executionId),
      blind.runs({ job: job.name }),
      blind.reset(job.name).catch((error) => error),
    ]);
    expect([status, ...executions]).toMatchObject(Array(2).fill({ status: 'running', unconfirmed: true }));
    expect(refusal).toMatchObject({ reason: 'running' });
    await engine.client.stop(executionId, { force: true });
  });

  test('printing a client shows no password', () => {
    expect(inspect(engine.client, { depth: 10 })).not.toContain(
      new URL(engine.database.url).password || engine.database.url,
    );
  });
});

describe('stopping and restarting', () => {
  test('stop waits for the end, and a restart straight after writes the rest', async () => {
    const { job, held, release, written } = await numbersJob(engine, { holds: true });
    const { executionId } = await engine.client.start(job);
    await held;
    expect(await engine.client.stop(executionId)).toMatchObject({ status: 'stopped', resumable: true });
    release();
    const result = await (await engine.client.restart(executionId)).result();

    expect(result.status).toBe('completed');
    expect(await written()).toEqual(ALL);
    await expect(engine.client.stop(executionId)).rejects.toThrow('is not running: it has stopped');
    await expect(engine.client.stop(executionId, { force: true })).rejects.toThrow('is not running');
    // With no parameters, `run` would begin a new instance here.
    await expect(engine.client.restart(executionId)).rejects.toThrow('has completed');
    expect((await engine.client.status(executionId)).resumable).toBe(false);
  });

  test('a forced stop fences off a worker that is still alive, and those who wait see it as stopped', async () => {
    const { job, held, release, written } = await numbersJob(engine, { holds: true });
    const handle = await engine.client.start(job);
    const waiting = handle.result();
    await held;
    const stopped = await engine.client.stop(handle.executionId, { force: true });
    release();

    expect([stopped.status, stopped.steps[0].status, (await waiting).status]).toEqual(Array(3).fill('stopped'));
    await (await engine.client.restart(handle.executionId, { chunkSize: 7 })).result();
    expect(await written()).toEqual(ALL);
  });

  test('restart uses the stored parameters without transforming them again', async () => {
    const seen = [];
    const params = z.object({ cents: z.number().transform((n) => n * 100), day: z.date() });
    const job = defineJob(unique('job'), { params }).step('pay', (step) =>
      step.execute((ctx) => (seen.push(ctx.params) === 1 ? Promise.reject(new Error('first')) : undefined)),
    );
    const { executionId } = await engine.run(job, { cents: 5, day: new Date(0) });
    await (await engine.client.restart(executionId)).result();
    expect(seen).toEqual(Array(2).fill({ cents: 500, day: new Date(0) }));
  });

  test('of two restarts at once, one runs', async () => {
    const { job, control, release, written } = await numbersJob(engine, { fails: true });
    const { executionId } = await engine.client.run(job);
    Object.assign(control, { fails: false, holds: true });
    const outcomes = await Promise.allSettled([1, 2].map(() => engine.client.restart(executionId)));
    release();
    await Promise.all(outcomes.map(({ value }) => value?.result()));

    expect(outcomes.map(({ reason }) => reason?.reason ?? 'started').sort()).toEqual(['running', 'started']);
    expect(await written()).toEqual(ALL);
  });

  test('a dry run is neither restarted nor abandoned', async () => {
    const { job } = await numbersJob(engine, { fails: true });
    const { executionId } = await engine.client.run(job, {}, { dryRun: true });
    await expect(engine.client.restart(executionId)).rejects.toThrow('is a dry run');
    await expect(engine.client.abandon(executionId)).rejects.toThrow('is a dry run');
  });
});
