import { appendFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { csvReader, defineJob, tableWriter } from '../../src/index.js';
import { range, unique, useEngine } from '../support/engine.js';
import { numbersFile, numbersTable, scratchFolder } from '../support/tables.js';

const engine = useEngine();
const loading = (reader, table) =>
  defineJob(unique('job')).step('import', (step) => step.readFrom(reader).writeTo(tableWriter(table)).chunkSize(100));

/** Loads 2,000 numbers, of which the first run takes 1,550. Gives how far it read, and whether ever beyond the open chunk. */
async function loadInTwoRuns(options = {}) {
  const t = await numbersTable(engine);
  let [furthest, wasAhead] = [0, false];
  const reader = csvReader(numbersFile(range(2000)), { map: (row) => ({ n: (furthest = row.integer('n')) }) });
  const watching = {
    ...tableWriter(t.table),
    async open(context) {
      const session = await tableWriter(t.table).open(context);
      const flush = session.flush.bind(session);
      return Object.assign(session, {
        async flush() {
          const before = furthest;
          await Promise.all([flush(), sleep(30)]);
          wasAhead ||= furthest > before;
        },
      });
    },
  };
  const job = defineJob(unique('job'), options).step('import', (step) =>
    step.readFrom(reader).writeTo(watching).chunkSize(100),
  );
  expect((await engine.run(job, {}, { limit: 1550 })).steps).toMatchObject([{ itemsRead: 1550 }]);
  const seen = { furthest, wasAhead };
  expect((await engine.run(job)).steps).toMatchObject([{ success: true, itemsRead: 2000 }]);
  expect(await t.values()).toEqual(range(2000));
  return seen;
}

test('a chunk commits its own place in a file of which more has been read, and a limit is not read past', async () => {
  expect(await loadInTwoRuns()).toEqual({ furthest: 1550, wasAhead: true });
});

test('nothing is read early if a listener comes between chunks', async () => {
  expect(await loadInTwoRuns({ listeners: { afterChunk() {} } })).toEqual({ furthest: 1550, wasAhead: false });
});

test('a file that cannot be read on fails the chunk that needs it, not the one before', async () => {
  const t = await numbersTable(engine);
  const first = numbersFile(range(300));
  const second = `${scratchFolder()}/other.csv`;
  appendFileSync(second, 'm,note\n1,x\n');
  const job = loading(csvReader([first, second], { schema: z.object({ n: z.number() }) }), t.table);
  expect(await engine.run(job)).toMatchObject({ status: 'failed', steps: [{ itemsRead: 300 }] });
  expect(await t.values()).toEqual(range(300));
});

test("a query of a file's schema sees all the chunks before its own", async () => {
  const t = await numbersTable(engine);
  const seen = [];
  const reader = ({ db }) => {
    const look = async ({ n }) => n % 200 !== 1 || seen.push(await db.$count(t.table)) > 0;
    return csvReader(numbersFile(range(1000), path), { schema: z.object({ n: z.number() }).refine(look) });
  };
  const path = `${scratchFolder()}/numbers.csv`;
  expect(await engine.run(loading(reader, t.table))).toMatchObject({ success: true });
  expect([...new Set(seen)]).toEqual([0, 200, 400, 600, 800]);
  expect(await t.values()).toEqual(range(1000));
});
