import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { arrayReader, csvWriter, customWriter, defineJob, tableWriter } from '../../src/index.js';
import { DIALECT } from '../support/dialect.js';
import { collect, range, unique, useEngine } from '../support/engine.js';
import { numbersFile, numbersReader, numbersTable, scratchFolder } from '../support/tables.js';

const engine = useEngine({ sliceDuration: 0 });
const dry = { dryRun: true };
const lines = async ({ executionId }) =>
  (await collect(engine.client.rejects(executionId))).map(({ line, phase }) => [line, phase]);
/** With one writer, a chunk does not see those before it, and the result says so. */
const asRehearsed = (steps) =>
  DIALECT === 'sqlite'
    ? steps.map((step) => ({ ...step, notes: [expect.stringContaining('rolled back part of its work')] }))
    : steps;
const importing = (t, values, lanes?) => {
  const file = numbersFile(values);
  return defineJob(unique('job')).step('import', (step) => {
    const built = step.readFrom(numbersReader(file)).writeTo(tableWriter(t.table)).skip({ max: 5 }).chunkSize(2);
    return lanes ? built.parallel(lanes) : built;
  });
};

describe('a dry run', () => {
  test.each([
    ['primary key', undefined],
    ...(DIALECT === 'postgres' ? [['primary key deferrable initially deferred', undefined]] : []),
    ['primary key', 2],
  ])(
    'into a %s with %s lanes gives the counts and rejects of a real run, and keeps nothing',
    async (constraint, lanes) => {
      const t = await numbersTable(engine, constraint);
      const job = importing(t, DIALECT === 'sqlite' ? [1, 2, 'x', 4, 5, 5, 7] : [1, 2, 'x', 4, 5, 1, 7], lanes);
      const checkpoints = await engine.query('select from towpath.checkpoints');
      const rehearsal = await engine.run(job, {}, dry);
      expect(rehearsal).toMatchObject({ success: true, dryRun: true });
      expect(await t.values()).toEqual([]);
      expect(await engine.query('select from towpath.checkpoints')).toEqual(checkpoints);

      const real = await engine.run(job);
      expect(real.steps).toMatchObject([{ itemsWritten: 5, errorsSkipped: 2 }]);
      expect(rehearsal.steps).toEqual(asRehearsed(real.steps));
      expect(await lines(rehearsal)).toEqual(await lines(real));
    },
  );

  test('of an unfinished instance goes on from its checkpoint, and leaves that alone', async () => {
    const t = await numbersTable(engine, 'primary key');
    const job = importing(t, range(7));
    await engine.run(job, {}, { limit: 3 });
    const rehearsal = await engine.run(job, {}, dry);
    expect(await t.values()).toEqual([1, 2, 3]);
    expect(rehearsal.steps).toEqual(asRehearsed((await engine.run(job)).steps));
    expect(await t.values()).toEqual(range(7));
  });

  test('calls no tasklet, listener or custom writer, writes no file, and says what it could not see', async () => {
    const folder = scratchFolder();
    const called = [];
    const reader = arrayReader([{ n: 1 }, { n: 2 }]);
    const job = defineJob(unique('job'), { listeners: { afterJob: () => called.push('listener') } })
      .step('send', (step) => step.readFrom(reader).writeTo(customWriter(() => called.push('writer'))))
      .step('notify', (step) => step.execute(() => called.push('tasklet')))
      .step('file', (step) => step.readFrom(reader).writeTo(csvWriter(join(folder, 'out.csv'))));
    const { steps } = await engine.run(job, {}, dry);

    expect([called, readdirSync(folder)]).toEqual([[], []]);
    expect(steps).toMatchObject([
      { itemsWritten: 2, notes: [expect.stringContaining('does not call a customWriter')] },
      { notes: [expect.stringContaining('does not call tasklets')] },
      { itemsWritten: 2, notes: [expect.stringContaining('did not see the rows that earlier steps')] },
    ]);
  });
});

describe('a limit', () => {
  test('stops after exactly that many records, over steps and partitions, and the job resumes', async () => {
    const t = await numbersTable(engine);
    const copy = (numbers) => (step) =>
      step
        .readFrom(arrayReader(numbers.map((n) => ({ n }))))
        .writeTo(tableWriter(t.table))
        .chunkSize(4);
    const job = defineJob(unique('job'))
      .step('first', copy(range(5)))
      .step('second', (step) => copy(range(8, 6))(step).parallel(1));
    expect(await engine.run(job, {}, { limit: 8 })).toMatchObject({
      status: 'stopped',
      steps: [{ success: true }, { itemsRead: 3 }],
    });
    expect(await t.values()).toEqual(range(8));
    expect((await engine.run(job, {}, { limit: 100 })).status).toBe('completed');
    expect(await t.values()).toEqual(range(13));
  });

  test('leaves no half-written file under the final name', async () => {
    const path = join(scratchFolder(), 'out.csv');
    const job = defineJob(unique('job')).step('export', (step) =>
      step.readFrom(arrayReader(range(4).map((n) => ({ n })))).writeTo(csvWriter(path)),
    );
    await engine.run(job, {}, { limit: 2 });
    expect(existsSync(path)).toBe(false);
    await engine.run(job);
    expect(existsSync(path)).toBe(true);
  });
});
