// A chunk lets go of its records as early as it can. Whatever may still ask for one must get it.
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { csvReader, csvWriter, customWriter, defineJob } from '../../src/index.js';
import { freeMemory } from '../../src/jobs/free-memory.js';
import { collect, range, unique, useEngine } from '../support/engine.js';
import { numbersFile, scratchFolder } from '../support/tables.js';

const engine = useEngine();
const COUNT = 9000;
/** Padded, since only large batches are freed. */
const reader = () =>
  csvReader(numbersFile(range(COUNT).map((n) => String(n).padEnd(100))), { map: (row) => ({ n: row.integer('n') }) });

test.each([
  [
    'processor',
    (step, keep) =>
      step.processWith((item, context) => (keep(context), item)).writeTo(csvWriter(`${scratchFolder()}/out.csv`)),
  ],
  ['writer', (step, keep) => step.writeTo(customWriter((_, context) => keep(context)))],
])("a %s's context gives the same key after the job has ended", async (_, finish) => {
  const kept = [];
  const keep = (context) => void kept.push([context, context.idempotencyKey]);
  await engine.run(
    defineJob(unique('job')).step('copy', (step) => finish(step.readFrom(reader()), keep).chunkSize(3000)),
  );
  expect(kept.length).toBeGreaterThan(2);
  expect(kept.filter(([context, key]) => context.idempotencyKey !== key)).toEqual([]);
});

test('a record that a file refuses is audited with its own text, at any place in a piece or chunk', async () => {
  const [out, bad] = [`${scratchFolder()}/out.csv`, [1, 1000, 1001, 2999, 3000, 3001, 5500, COUNT]];
  const spoil = ({ n }) => ({ n: bad.includes(n) ? '\0' : n });
  const { executionId } = await engine.run(
    defineJob(unique('job')).step('copy', (step) =>
      step.readFrom(reader()).processWith(spoil).writeTo(csvWriter(out)).skip({ max: bad.length }).chunkSize(3000),
    ),
  );
  expect((await collect(engine.client.rejects(executionId))).map(({ record }) => parseInt(record))).toEqual(bad);
  expect(readFileSync(out, 'utf8').trim().split('\n')).toHaveLength(1 + COUNT - bad.length);
});

test('freeing a small buffer leaves those alone that share its memory', () => {
  const [small, neighbour, large] = [Buffer.from('a'), Buffer.from('b'), Buffer.alloc(2 * Buffer.poolSize)];
  freeMemory([small, large, large.subarray(1)]);
  freeMemory([large]);
  expect([String(neighbour), large.length]).toEqual(['b', 0]);
});
